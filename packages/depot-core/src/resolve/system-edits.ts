// Changes to a system that is resolved already.
import { writeClosure } from '../archive/closure.js';
import { generatedOver } from '../archive/generated.js';
import type { Archive } from '../archive/reader.js';
import type { ConfigNode, Syntax } from '../config/node.js';
import { formatConfig, parseConfig, syntaxOf } from '../config/syntax.js';
import { textOfRom } from './rom-content.js';
import { archivesOfSystem, type Rom, type System } from './rom-map.js';
import type { ScenarioSystem } from './scenario/resolve.js';

export type AnySystem = System | ScenarioSystem;

export interface InitConfig {
  readonly config: ConfigNode;
  readonly syntax: Syntax;
}

/** A scenario's tree keeps the places of its nodes in the user's files. */
export async function initConfigOf(system: AnySystem): Promise<InitConfig | undefined> {
  if ('scenario' in system) return system;
  const rom = system.map.roms.config;
  const text = rom && (await textOfRom(system, { ...rom, path: rom.path ?? 'config' }));
  return text === undefined ? undefined : { config: parseConfig(text, rom?.path ?? 'config'), syntax: syntaxOf(text) };
}

/** The system with these ROMs in place of all that it had, and with another configuration of init. */
export async function withConfig<S extends AnySystem>(
  system: S,
  roms: Iterable<readonly [string, Rom]>,
  { config, syntax }: InitConfig,
): Promise<S> {
  const blocks = generatedOver(system.blocks);
  const rom = await blocks.rom(formatConfig(config, syntax));
  return {
    ...system,
    ...('scenario' in system && { config }),
    map: { ...system.map, roms: { ...Object.fromEntries(roms), config: rom } },
    blocks,
    generated: [...system.generated, rom.urn],
  };
}

/** Adds archives to the closure, so that an image records all that it is made of. */
export async function withArchives<S extends System>(system: S, archives: readonly Archive[]): Promise<S> {
  const present = (await archivesOfSystem(system)).archives;
  if (archives.every(({ path }) => present.has(path))) return system;
  const blocks = generatedOver(system.blocks);
  const closure = await writeClosure([...archives, ...present.values()], blocks);
  const map = system.map.closure === undefined ? system.map : { ...system.map, closure };
  return { ...system, map, closure, blocks, generated: [...system.generated, closure] };
}
