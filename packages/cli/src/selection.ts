// The SELECTION operand and its options, which deps, lock, export, publish and others share.
import { type Selection, type SelectOptions, select } from '@eris-depot/core/resolve/selection';
import type { Operand, Options, OptionValues } from './command.js';
import type { Session } from './session.js';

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
} as const satisfies Options;

export type SelectionArguments = OptionValues<typeof SELECTION_OPTIONS> & { readonly selection: string[] };

export function selectOptions(
  { arch, board, kernel, base, binary, source, debug }: SelectionArguments,
  session: Session,
): SelectOptions {
  return { ...session.task, arches: arch, board, kernel, base, binary, source, debug };
}

export async function selectFromStore(args: SelectionArguments, session: Session): Promise<Selection> {
  return select(await session.reader(), args.selection, selectOptions(args, session));
}
