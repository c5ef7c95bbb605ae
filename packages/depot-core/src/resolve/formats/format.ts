// Writes a resolved system in one of the formats of other tools.
import { readClosure } from '../../archive/closure.js';
import { childOf, node, type Syntax } from '../../config/node.js';
import { formatConfig, parseConfig } from '../../config/syntax.js';
import { DepotError } from '../../errors/error.js';
import type { Task } from '../../task/task.js';
import { textOfRom } from '../rom-content.js';
import { RomFinder } from '../rom-lookup.js';
import type { System } from '../rom-map.js';
import { readRuntime } from '../runtime.js';
import { type Blueprint, blueprintOf, blueprintReport } from '../scenario/blueprint.js';
import type { ScenarioSystem } from '../scenario/resolve.js';
import { linkedScopes } from './linked.js';
import { bootDescription, erisManifest, packageManifest } from './sigil.js';

export interface FormatOptions extends Task {
  /** By default, that of the scenario or the runtime. */
  readonly syntax?: Syntax | undefined;
}

type Resolved = System | ScenarioSystem;

const WRITERS = {
  init: initConfiguration,
  blueprint,
  dhall: async (system, options) => bootDescription(system.map, await configuration(system, options)),
  manifest: async ({ map }) => packageManifest(map),
  'eris-manifest': async (system, options) => erisManifest(await linkedScopes(system, options), ({ rom }) => rom.urn),
} satisfies Record<string, (system: Resolved, options: FormatOptions) => Promise<string>>;

export function formatSystem(
  system: Resolved,
  format: keyof typeof WRITERS,
  options: FormatOptions = {},
): Promise<string> {
  return WRITERS[format](system, options);
}

async function initConfiguration(system: Resolved, options: FormatOptions): Promise<string> {
  if ('scenario' in system || system.map.board !== undefined) return configuration(system, options);
  throw new DepotError('no-init-config', 'a pkg has an init configuration only as part of a system', {
    hint: 'add --board, or name it in a deploy file',
  });
}

/** What the system's first component gets as its ROM "config". */
async function configuration(system: Resolved, options: FormatOptions): Promise<string> {
  if ('scenario' in system) return formatConfig(system.config, options.syntax ?? system.syntax);
  const { roms, board, runtime } = system.map;
  if (board === undefined && runtime) {
    const { blueprint, syntax } = await pkgOf(system);
    const inline = childOf(blueprint.runtime, 'config');
    if (inline) return formatConfig(inline, options.syntax ?? syntax);
  }
  const label = (board === undefined && runtime?.config) || 'config';
  const rom = Object.hasOwn(roms, label) ? roms[label] : undefined;
  if (!rom) return formatConfig(node('config'), options.syntax ?? 'xml');
  const text = await textOfRom(system, { ...rom, path: rom.path ?? label });
  return options.syntax ? formatConfig(parseConfig(text, rom.path ?? label), options.syntax) : text;
}

async function blueprint(system: Resolved, options: FormatOptions): Promise<string> {
  if ('scenario' in system) {
    return formatConfig(blueprintReport([...system.deployment.blueprints.values()]), options.syntax ?? system.syntax);
  }
  const { blueprint, syntax } = await pkgOf(system);
  return formatConfig(blueprintReport([blueprint]), options.syntax ?? syntax);
}

async function pkgOf({ pkg, closure, blocks, map }: System): Promise<{ blueprint: Blueprint; syntax: Syntax }> {
  const reader = await readClosure(closure, blocks);
  if (!pkg) {
    throw new DepotError(
      'not-one-pkg',
      'this format needs the runtime of one pkg, which the ROM map does not lead to',
      {
        hint: 'resolve the pkg or the scenario itself',
      },
    );
  }
  const runtime = await readRuntime(reader, pkg);
  return {
    blueprint: await blueprintOf({ pkg, runtime }, new RomFinder(reader, map.arch)),
    syntax: runtime?.syntax ?? 'xml',
  };
}
