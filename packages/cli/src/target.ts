// The TARGET operand and its options, which resolve, check, image and run share.
import { resolvePkg } from '@eris-depot/core/resolve/pkg';
import type { System } from '@eris-depot/core/resolve/rom-map';
import type { Operand, Options, OptionValues } from './command.js';
import { BOARD_OPTIONS } from './selection.js';
import type { Session } from './session.js';

export const TARGET = { describe: 'a pkg, a closure URN or a scenario file' } as const satisfies Operand;

export const TARGET_OPTIONS = {
  arch: { type: 'string', describe: 'The arch of the binaries, such as x86_64' },
  ...BOARD_OPTIONS,
  pkg: { type: 'string', describe: 'Which pkg of the closure is meant' },
} as const satisfies Options;

export type TargetArguments = OptionValues<typeof TARGET_OPTIONS> & { readonly target: string };

export async function resolveTarget(
  { target, arch, board, kernel, base, pkg }: TargetArguments,
  session: Session,
): Promise<System> {
  return resolvePkg(await session.reader(), target, { ...session.task, arch, board, kernel, base, pkg });
}
