// The TARGET operand and its options, which resolve, check, pin, image and run share.
import { resolvePkg } from '@eris-depot/core/resolve/pkg';
import type { System } from '@eris-depot/core/resolve/rom-map';
import type { ScenarioSystem } from '@eris-depot/core/resolve/scenario/resolve';
import { openClosure } from '@eris-depot/core/resolve/selection';
import { readTextFile } from '@eris-depot/core/text';
import { type Operand, type Options, type OptionValues, UsageError } from './command.js';
import { loadScenario, namesFile, refuseScenarioOptions, SCENARIO_OPTIONS } from './scenario.js';
import { BOARD_OPTIONS } from './selection.js';
import type { Session } from './session.js';

export const TARGET = {
  describe: 'a pkg, a closure URN, a scenario file, or a ROM map from "depot resolve --json"',
} as const satisfies Operand;

export const TARGET_OPTIONS = {
  arch: { type: 'string', describe: 'The arch of the binaries, such as x86_64' },
  ...BOARD_OPTIONS,
  pkg: { type: 'string', describe: 'Which pkg of the closure is meant' },
  ...SCENARIO_OPTIONS,
  closure: { type: 'string', describe: "Scenario: take its archives from this closure, not from the store's names" },
} as const satisfies Options;

export type TargetArguments = Partial<OptionValues<typeof TARGET_OPTIONS>> & { readonly target: string };

export async function resolveTarget(args: TargetArguments, session: Session): Promise<System | ScenarioSystem> {
  const { target, arch, board, kernel, base, pkg, user, closure } = args;
  const options = { ...session.task, arch, board, kernel, base };
  const text = namesFile(target) ? await readTextFile(target) : undefined;
  if (text !== undefined && pkg !== undefined) throw new UsageError('--pkg goes with a closure URN, not with a file');

  if (text !== undefined && !text.trimStart().startsWith('{')) {
    const scenario = await loadScenario(target, args, session);
    const { resolveScenario } = await import('@eris-depot/core/resolve/scenario/resolve');
    const stored = await session.reader();
    return resolveScenario(closure === undefined ? stored : await openClosure(stored, closure), scenario, {
      ...options,
      user,
    });
  }
  refuseScenarioOptions(args, target);
  if (closure !== undefined) throw new UsageError(`--closure goes with a scenario file, not with ${target}`);
  if (text === undefined) return resolvePkg(await session.reader(), target, { ...options, pkg });
  const { systemOfRomMap } = await import('@eris-depot/core/resolve/formats/rom-map-file');
  return systemOfRomMap(text, target, (await session.reader()).blocks, options);
}
