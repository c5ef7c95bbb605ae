// The SELECTION operand and its options, which deps, lock, export, publish and others share.

import type { ArchiveReader } from '@eris-depot/core/archive/reader';
import { type Selection, type SelectOptions, select } from '@eris-depot/core/resolve/selection';
import { type Operand, type Options, type OptionValues, refuseOptions, UsageError } from '../command.js';
import type { Session } from '../session.js';
import { loadScenario, namesFile, SCENARIO_OPTIONS } from './scenario.js';

export const SELECTION = {
  count: 'many',
  describe: 'archives, one closure URN, or one scenario file',
} as const satisfies Operand;

export const BOARD_OPTIONS = {
  board: { type: 'string', describe: 'Add the base system and init for this board, such as linux or pc' },
  kernel: { type: 'string', implies: 'board', describe: 'The kernel, such as hw or nova' },
  base: { type: 'string', implies: 'board', describe: "The base archive, in place of the kernel's newest" },
} as const satisfies Options;

export const SELECTION_OPTIONS = {
  arch: { type: 'string', array: true, describe: 'Add the binaries for this arch, such as x86_64' },
  ...BOARD_OPTIONS,
  binary: { type: 'boolean', conflicts: 'source', describe: 'Keep only pkg, raw and bin archives' },
  source: { type: 'boolean', conflicts: 'debug', describe: 'Leave out bin archives' },
  debug: { type: 'boolean', describe: 'Add dbg archives' },
  ...SCENARIO_OPTIONS,
} as const satisfies Options;

export type SelectionArguments = OptionValues<typeof SELECTION_OPTIONS> & { readonly selection: string[] };

export function selectOptions(
  { arch, board, kernel, base, binary, source, debug }: SelectionArguments,
  session: Session,
): SelectOptions {
  return { ...session.task, arches: arch, board, kernel, base, binary, source, debug };
}

/** The scenario file that is selected, if one is. Its options are refused for anything else. */
export function scenarioFileOf(args: SelectionArguments): string | undefined {
  const file = args.selection.find(namesFile);
  if (file === undefined) refuseOptions(args, Object.keys(SCENARIO_OPTIONS), 'archives or a URN');
  else if (args.selection.length > 1) {
    throw new UsageError('a scenario file has to be the only thing selected', 'add archives to it with --import');
  }
  return file;
}

/**
 * The same arguments with a scenario file replaced by the archives that it names, and by its arch if no other is
 * asked for. `known` decides whose pkg a short name means.
 */
export async function expandScenario<T extends SelectionArguments>(
  args: T,
  known: Pick<ArchiveReader, 'archives'>,
  session: Session,
): Promise<T> {
  const file = scenarioFileOf(args);
  if (file === undefined) return args;
  const scenario = await loadScenario(file, args, session);
  const { archivesNamedBy } = await import('@eris-depot/core/resolve/scenario/references');
  const written = args.board === undefined && scenario.config.attributes.arch;
  return {
    ...args,
    selection: archivesNamedBy(scenario, { reader: known, user: args.user }),
    arch: args.arch ?? (written ? [written] : undefined),
  };
}

export async function selectFromStore(args: SelectionArguments, session: Session): Promise<Selection> {
  const reader = await session.reader();
  const expanded = await expandScenario(args, reader, session);
  return select(reader, expanded.selection, selectOptions(expanded, session));
}
