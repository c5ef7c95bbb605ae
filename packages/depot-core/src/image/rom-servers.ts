// Adds to a system the components that serve ROMs from a tar.

import { type ArchivePath, partsOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import { DepotError } from '../errors/error.js';
import { RomFinder } from '../resolve/rom-lookup.js';
import { archivesOfSystem, type Rom, type RomMap, type System } from '../resolve/rom-map.js';
import type { Task } from '../task/task.js';
import { requireBoard } from './format.js';

export const SERVER_ROMS: readonly string[] = ['vfs', 'vfs.lib.so'];

/** cached_fs_rom hands out managed dataspaces, which Linux cannot pass between processes. */
export const romServerOf = ({ kernel }: RomMap): string => (kernel === 'linux' ? 'fs_rom' : 'cached_fs_rom');

/** The newest binaries of that name, of `user` if there are any. */
function newestBuilt(reader: ArchiveReader, name: string, arch: string, user: string): ArchivePath | undefined {
  const built = newestFirst([...reader.archives.keys()].filter((path) => path.includes(`/bin/${arch}/${name}/`)));
  return built.find((path) => partsOf(path).user === user) ?? built[0];
}

/** What the system lacks is taken from its closure, or else from the newest archives of `archives`. */
export async function withRomServers(system: System, archives: ArchiveReader, task: Task): Promise<System> {
  const { map } = system;
  requireBoard(map, 'a ROM store');
  const closure = await archivesOfSystem(system);
  const [user = 'genodelabs'] = map.roms.init?.path?.split('/') ?? [];
  const find = async (label: string): Promise<Rom> => {
    const name = label.replace('.lib.so', '');
    for (const reader of [closure, archives]) {
      const archive = newestBuilt(reader, name, map.arch, user);
      const rom = archive && (await new RomFinder(reader, map.arch).allRoms(archive)).get(label);
      if (!rom) continue;
      if (label === name) task.onNote?.(`using ${archive} for the ROM store`);
      return rom;
    }
    throw new DepotError(
      'missing-archive',
      `the ROM store needs "${label}" for ${map.arch}, which is not in ${archives.origin}`,
      {
        hint: `add or fetch ${user}/src/${name} and its binaries`,
      },
    );
  };
  const roms = { ...map.roms };
  for (const label of [...SERVER_ROMS, romServerOf(map)]) roms[label] ??= await find(label);
  return { ...system, map: { ...map, roms } };
}
