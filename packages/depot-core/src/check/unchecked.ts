// What a check has left out, and why.

/** For each reason: what is counted, for one and for several, and the reason in words. */
const REASONS = {
  'not-elf': ['binary', 'binaries', 'not ELF'],
  'no-base': [
    "component's use of the linker's symbols",
    "components' use of the linker's symbols",
    'no base archive with a linker',
  ],
  'run-time-binary': ['binary', 'binaries', 'supplied at run time'],
  'run-time-config': ['configuration', 'configurations', 'made at run time'],
  'no-schema': ['configuration', 'configurations', 'no schema'],
  'bad-schema': ['configuration', 'configurations', 'the schema cannot be used'],
  'no-xmllint': ['configuration', 'configurations', 'xmllint is not installed'],
  'no-checkout': ['configuration', 'configurations', 'the schema needs a checkout: give --genode'],
  manager: ['server', 'servers', "added by Sculpt's manager"],
  'not-started': ['child', 'children', 'disabled or stalled'],
} as const;

export type UncheckedReason = keyof typeof REASONS;

export interface Unchecked {
  readonly reason: UncheckedReason;
  /** The components or files. */
  readonly subjects: readonly string[];
  /** Such as "2 binaries (not ELF)". */
  readonly summary: string;
}

export function listUnchecked(skipped: ReadonlyMap<UncheckedReason, ReadonlySet<string>>): Unchecked[] {
  return (Object.keys(REASONS) as UncheckedReason[]).flatMap((reason) => {
    const subjects = [...(skipped.get(reason) ?? [])].map((subject) => subject || 'init');
    const [one, several, why] = REASONS[reason];
    const summary = `${subjects.length} ${subjects.length === 1 ? one : several} (${why})`;
    return subjects.length > 0 ? { reason, subjects, summary } : [];
  });
}
