// The one way from a user's word to a system: a pkg, a closure URN, a scenario, a boot description or a ROM map.
import { generatedOver } from '../archive/generated.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, usageError } from '../errors/error.js';
import { type LooseModules, readLooseModules } from '../resolve/loose-modules.js';
import { resolvePkg } from '../resolve/pkg.js';
import type { RomMap } from '../resolve/rom-map.js';
import { openClosure } from '../resolve/selection.js';
import type { AnySystem } from '../resolve/system-edits.js';
import { type Task, taskOf } from '../task/task.js';
import { type SystemOptions, withAdditions } from './additions.js';
import type { SettingsOptions } from './defaults.js';
import { classify } from './input.js';
import { refuseOptions } from './options.js';
import {
  type BoardOptions,
  checkBoardOptions,
  loadScenario,
  notASystem,
  SCENARIO_OPTIONS,
  type ScenarioOptions,
} from './scenario.js';

export interface TargetOptions extends BoardOptions, ScenarioOptions, SystemOptions, SettingsOptions, Task {
  /** The arch of the binaries. */
  readonly arch?: string | undefined;
  /** Which pkg of a closure is meant. */
  readonly pkg?: string | undefined;
  /** Takes a scenario's archives from this closure, not from the store's names. */
  readonly closure?: string | undefined;
  /** @internal The pkgs of a project that has several and no scenario. They take the place of the target. */
  readonly sideBySide?: readonly string[] | undefined;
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

async function resolveWord(
  stored: ArchiveReader,
  target: string,
  modules: LooseModules,
  options: TargetOptions,
): Promise<AnySystem> {
  const { arch, board, kernel, base, pkg, user, closure } = options;
  const choice = { ...taskOf(options), arch, board, kernel, base, modules };
  if (options.sideBySide) {
    refuseOptions(options, [...SCENARIO_ONLY, 'pkg'], 'the pkgs of a project');
    const { sideBySide } = await import('../resolve/scenario/side-by-side.js');
    const { resolveScenario } = await import('../resolve/scenario/resolve.js');
    return resolveScenario(stored, await sideBySide(stored, options.sideBySide, target), choice);
  }
  const input = await classify(target);
  if (input.kind === 'archive' || input.kind === 'urn') {
    refuseOptions(options, SCENARIO_ONLY, 'a pkg or a closure');
    return resolvePkg(stored, target, { ...choice, pkg });
  }

  if (input.kind === 'lock-file' || input.kind === 'image') throw notASystem(input);
  if (input.kind === 'rom-map') {
    refuseOptions(options, [...SCENARIO_ONLY, 'base', 'pkg'], 'a ROM map');
    const { readRomMap } = await import('../resolve/saved-map.js');
    const system = await readRomMap(input.text, target, stored.blocks, modules);
    requireAgreement(system.map, target, options);
    return system;
  }

  if (modules.has('config')) throw usageError(`--module cannot replace "config", which is what ${target} describes`);
  const reader = closure === undefined ? stored : await openClosure(stored, closure);
  if (input.kind === 'description') {
    refuseOptions(options, ['pkg', 'common', 'ingredients'], 'a boot description');
    const description = input.isDhall
      ? await (await import('../resolve/description/dhall.js')).evaluateDescription(target, options)
      : (await import('../resolve/description/description.js')).parseDescription(input.text, target);
    const { resolveDescription } = await import('../resolve/description/resolve.js');
    return resolveDescription(reader, description, { ...choice, user, imports: options.import });
  }
  refuseOptions(options, ['pkg'], 'a scenario');
  const { resolveScenario } = await import('../resolve/scenario/resolve.js');
  return resolveScenario(reader, await loadScenario(target, options), { ...choice, user });
}

async function resolveWithModules(stored: ArchiveReader, target: string, options: TargetOptions): Promise<AnySystem> {
  if (!options.module?.length) return resolveWord(stored, target, new Map(), options);
  const blocks = generatedOver(stored.blocks);
  const modules = await readLooseModules(options.module, blocks, options);
  const system = await resolveWord({ ...stored, blocks }, target, modules, options);
  return {
    ...system,
    map: { ...system.map, roms: { ...system.map.roms, ...Object.fromEntries(modules) } },
    generated: [...system.generated, ...[...modules.values()].map(({ urn }) => urn)],
  };
}

export async function resolveTarget(stored: ArchiveReader, target: string, options: TargetOptions): Promise<AnySystem> {
  checkBoardOptions(options);
  return withAdditions(await resolveWithModules(stored, target, options), stored, options);
}
