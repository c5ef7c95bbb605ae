// What Genode's depot_query says about a pkg.
import { type ArchivePath, partsOf } from '../../archive/path.js';
import { type ConfigNode, node } from '../../config/node.js';
import { DepotError, waysOut } from '../../errors/error.js';
import { LINKER } from '../../genode/roms.js';
import type { PkgRoms } from '../pkg-roms.js';
import type { RomFinder, RomLookup } from '../rom-lookup.js';

export interface Blueprint {
  readonly pkg: ArchivePath;
  readonly runtime: ConfigNode;
  /** In Genode's order and with its repetitions. */
  readonly roms: readonly RomLookup[];
}

export async function blueprintOf(
  { pkg, runtime }: Pick<PkgRoms, 'pkg' | 'runtime'>,
  finder: RomFinder,
): Promise<Blueprint> {
  if (!runtime) {
    throw new DepotError('no-runtime', `${pkg} has no runtime, so it cannot be deployed`, {
      ...waysOut('name a pkg that has one', 'take its files with --import'),
    });
  }
  return { pkg, runtime: runtime.node, roms: await finder.lookUp(pkg) };
}

/** The base system has the dynamic linker, so a pkg is complete without it. */
export function missingRoms(blueprint: Blueprint): string[] {
  return blueprint.roms.filter(({ name, rom }) => !rom && name !== LINKER).map(({ name }) => name);
}

/** The report that depot_query makes, with the dynamic linker as its one ROM from the environment. */
export function blueprintReport(blueprints: readonly Blueprint[]): ConfigNode {
  const pkgs = [...new Map(blueprints.map((blueprint) => [blueprint.pkg, blueprint])).values()];
  return node('blueprint', {}, pkgs.map(pkgNode));
}

function pkgNode({ pkg, runtime, roms }: Blueprint): ConfigNode {
  const romNodes = roms.map(({ name, label, rom }) =>
    rom || name === LINKER
      ? node('rom', { name, as: label === name ? undefined : label, path: rom?.path, env: rom ? undefined : 'yes' })
      : node('missing_rom', { name }),
  );
  return node('pkg', { name: partsOf(pkg).name, path: pkg, config: runtime.attributes.config }, [...romNodes, runtime]);
}
