// The one way from a user's word to a system: a pkg, a closure URN, a scenario file or a saved ROM map.
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { readTextFile } from '../host/text-file.js';
import { resolvePkg } from '../resolve/pkg.js';
import type { RomMap, System } from '../resolve/rom-map.js';
import type { ScenarioSystem } from '../resolve/scenario/resolve.js';
import { openClosure } from '../resolve/selection.js';
import { type Task, taskOf } from '../task/task.js';
import { refuseOptions } from './options.js';
import {
  type BoardOptions,
  checkBoardOptions,
  loadScenario,
  namesFile,
  SCENARIO_OPTIONS,
  type ScenarioOptions,
} from './scenario.js';

export interface TargetOptions extends BoardOptions, ScenarioOptions, Task {
  /** The arch of the binaries. */
  readonly arch?: string | undefined;
  /** Which pkg of a closure is meant. */
  readonly pkg?: string | undefined;
  /** Takes a scenario's archives from this closure, not from the store's names. */
  readonly closure?: string | undefined;
}

export const SCENARIO_ONLY = [...SCENARIO_OPTIONS, 'closure'] as const;

/** A map is resolved already, so options can only repeat what it says. */
function requireAgreement(map: RomMap, file: string, options: TargetOptions): void {
  for (const option of ['board', 'kernel', 'arch'] as const) {
    const [asked, stated] = [options[option], map[option]];
    if (asked === undefined || asked === stated) continue;
    const has = stated === undefined ? `no ${option}` : `the ${option} ${stated}`;
    throw new DepotError(`wrong-${option}`, `${file} was resolved for ${has}, not for ${asked}`, {
      hint: `resolve it again with --${option} ${asked}`,
    });
  }
}

export async function resolveTarget(
  stored: ArchiveReader,
  target: string,
  options: TargetOptions,
): Promise<System | ScenarioSystem> {
  checkBoardOptions(options);
  const { arch, board, kernel, base, pkg, user, closure } = options;
  const choice = { ...taskOf(options), arch, board, kernel, base };
  if (!namesFile(target)) {
    refuseOptions(options, SCENARIO_ONLY, 'a pkg or a closure');
    return resolvePkg(stored, target, { ...choice, pkg });
  }

  const text = await readTextFile(target);
  const { looksLikeRomMap, readRomMap } = await import('../resolve/saved-map.js');
  if (target.endsWith('.json') || looksLikeRomMap(text)) {
    refuseOptions(options, [...SCENARIO_ONLY, 'base', 'pkg'], 'a ROM map');
    const system = await readRomMap(text, target, stored.blocks);
    requireAgreement(system.map, target, options);
    return system;
  }

  refuseOptions(options, ['pkg'], 'a scenario');
  const scenario = await loadScenario(target, options);
  const { resolveScenario } = await import('../resolve/scenario/resolve.js');
  const reader = closure === undefined ? stored : await openClosure(stored, closure);
  return resolveScenario(reader, scenario, { ...choice, user });
}
