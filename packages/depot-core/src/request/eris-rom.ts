// Builds eris_rom from the source that comes with this program, as a project's source is built.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { keyedByPath } from '../archive/path.js';
import { type Archive, type ArchiveReader, archiveReader } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { ERIS_ROM } from '../genode/programs.js';
import { withFolderBeside } from '../host/files.js';
import { shippedFile } from '../host/shipped.js';
import { buildSourceFolder } from '../project/sources/folder.js';
import { RomFinder } from '../resolve/rom-lookup.js';
import type { Rom } from '../resolve/rom-map.js';
import type { ServerRoms } from '../resolve/server-roms.js';
import { recordProvenance } from '../store/provenance.js';
import type { Store } from '../store/store.js';
import { taskOf } from '../task/task.js';
import type { BootImageOptions } from './image.js';

const VECTOR_KERNEL = 'packages/eris/vector-kernel/native';
const SHARED_FILES = ['batch.c', 'batch.h', 'blake2b.h', 'compiler.h', 'lanes.h', 'sse2.c'];

/** The folder of its own files, and that of the files which it shares with the vector kernel. */
function shippedSource(): { own: string; shared: string } {
  const [list, shared] = [shippedFile('eris_rom/used_apis'), shippedFile(VECTOR_KERNEL)];
  if (list && shared) return { own: dirname(list), shared };
  throw new DepotError('missing-archive', 'this installation of depot lacks the source of eris_rom', {
    hint: 'install eris-depot again, or add an archive bin/ARCH/eris_rom to the store',
  });
}

const usedApis = (): string[] => readFileSync(join(shippedSource().own, 'used_apis'), 'utf8').trim().split(/\s+/);

/** The names of the apis that its build needs, and that `reader` lacks. */
export const absentApis = (roms: ServerRoms, reader: ArchiveReader): string[] =>
  usedApis().filter((api) => !roms.newest(`api/${api}`, [reader]));

/** It is built against the apis of `reader`. In a project those are locked, so clones agree. */
export function buildErisRom(
  store: Store,
  reader: ArchiveReader,
  roms: ServerRoms,
  arch: string,
  options: BootImageOptions,
): Promise<{ rom: Rom; archive: Archive }> {
  return withFolderBeside(join(tmpdir(), ERIS_ROM.binary), async (folder) => {
    const { own, shared } = shippedSource();
    cpSync(own, folder, { recursive: true });
    for (const name of SHARED_FILES) cpSync(join(shared, name), join(folder, 'src/eris_rom/vector-kernel', name));
    const apis = usedApis().map((api) => `${roms.newest(`api/${api}`, [reader])?.path}\n`);
    writeFileSync(join(folder, 'used_apis'), apis.join(''));

    const source = { name: `eris/src/${ERIS_ROM.binary}`, folder, arch, genode: options.genode };
    const { bin: archive } = await buildSourceFolder(store, reader, source, taskOf(options));
    recordProvenance(store, [{ ...archive, licence: 'MIT' }]);
    const built = archiveReader('the build', keyedByPath([archive]), store.blocks);
    const rom = (await new RomFinder(built, arch).allRoms(archive.path)).get(ERIS_ROM.binary);
    if (rom) return { rom: { urn: rom.urn, size: rom.size }, archive };
    throw new DepotError('missing-rom', `the build of ${source.name} has made no binary`, {
      hint: 'check that the checkout and its tool chain build other components',
    });
  });
}
