// The TARGET operand and its options, which resolve, check, pin, image and run share.

import { DepotError } from '@eris-depot/core/errors';
import { resolvePkg } from '@eris-depot/core/resolve/pkg';
import type { RomMap, System } from '@eris-depot/core/resolve/rom-map';
import type { ScenarioSystem } from '@eris-depot/core/resolve/scenario/resolve';
import { openClosure } from '@eris-depot/core/resolve/selection';
import { readTextFile } from '@eris-depot/core/text';
import { type Operand, type Options, type OptionValues, refuseOptions } from '../command.js';
import type { Session } from '../session.js';
import { loadScenario, namesFile, SCENARIO_OPTIONS } from './scenario.js';
import { BOARD_OPTIONS } from './selection.js';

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

export const SCENARIO_ONLY = [...Object.keys(SCENARIO_OPTIONS), 'closure'];

export type TargetArguments = Partial<OptionValues<typeof TARGET_OPTIONS>> & { readonly target: string };

export async function resolveTarget(args: TargetArguments, session: Session): Promise<System | ScenarioSystem> {
  const { target, arch, board, kernel, base, pkg, user, closure } = args;
  const options = { ...session.task, arch, board, kernel, base };
  if (!namesFile(target)) {
    refuseOptions(args, SCENARIO_ONLY, 'a pkg or a closure');
    return resolvePkg(await session.reader(), target, { ...options, pkg });
  }

  const text = await readTextFile(target);
  const { looksLikeRomMap, readRomMap } = await import('@eris-depot/core/image/saved-map');
  if (target.endsWith('.json') || looksLikeRomMap(text)) {
    refuseOptions(args, [...SCENARIO_ONLY, 'base', 'pkg'], 'a ROM map');
    const system = await readRomMap(text, target, (await session.reader()).blocks);
    requireAgreement(system.map, args);
    return system;
  }

  refuseOptions(args, ['pkg'], 'a scenario');
  const scenario = await loadScenario(target, args, session);
  const { resolveScenario } = await import('@eris-depot/core/resolve/scenario/resolve');
  const stored = await session.reader();
  const reader = closure === undefined ? stored : await openClosure(stored, closure);
  return resolveScenario(reader, scenario, { ...options, user });
}

/** A map is resolved already, so options can only repeat what it says. */
function requireAgreement(map: RomMap, args: TargetArguments): void {
  for (const option of ['board', 'kernel', 'arch'] as const) {
    const [asked, stated] = [args[option], map[option]];
    if (asked === undefined || asked === stated) continue;
    const has = stated === undefined ? `no ${option}` : `the ${option} ${stated}`;
    throw new DepotError(`wrong-${option}`, `${args.target} was resolved for ${has}, not for ${asked}`, {
      hint: `resolve it again with --${option} ${asked}`,
    });
  }
}
