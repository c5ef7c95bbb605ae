// A pkg's own ROMs, and what it can count on from the system around it.
import type { ArchivePath } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import type { Notice } from '../errors/error.js';
import { LINKER } from '../genode/roms.js';
import type { RomFinder } from './rom-lookup.js';
import type { Rom } from './rom-map.js';
import { type Runtime, readRuntime } from './runtime.js';

/** A pkg's own ROMs, before a base system joins them. */
export interface PkgRoms {
  readonly pkg: ArchivePath;
  readonly runtime: Runtime | undefined;
  readonly roms: ReadonlyMap<string, Rom>;
  readonly environment: readonly string[];
  /** Why each missing ROM is needed, by its name. */
  readonly missing: ReadonlyMap<string, Notice>;
}

export async function romsOfPkg(reader: ArchiveReader, finder: RomFinder, pkg: ArchivePath): Promise<PkgRoms> {
  const runtime = await readRuntime(reader, pkg);
  const environment = (await finder.offerOf(pkg)).has(LINKER) ? [] : [LINKER];
  if (!runtime) return { pkg, runtime, environment, roms: await finder.allRoms(pkg), missing: new Map() };

  const roms = new Map<string, Rom>();
  const missing = new Map<string, Notice>();
  for (const lookup of await finder.lookUp(pkg)) {
    const { name, label, rom } = lookup;
    // Init takes the first route that matches a label.
    if (rom && !roms.has(label)) roms.set(label, rom);
    if (!rom && name !== LINKER && !missing.has(name)) missing.set(name, await finder.describeMissing(lookup));
  }
  return { pkg, runtime, roms, environment, missing };
}
