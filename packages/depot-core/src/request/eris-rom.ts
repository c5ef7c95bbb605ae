// Builds eris_rom from the source that comes with this program, as a project's source is built.
import { cpSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ArchiveReader, archiveReader, candidatesOf } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { ERIS_ROM } from '../genode/programs.js';
import { withFolderBeside } from '../host/files.js';
import { shippedFile } from '../host/shipped.js';
import { buildSourceFolder } from '../project/sources/folder.js';
import { USUAL_USER } from '../resolve/boards.js';
import { RomFinder } from '../resolve/rom-lookup.js';
import type { Rom } from '../resolve/rom-map.js';
import type { Store } from '../store/store.js';
import { taskOf } from '../task/task.js';
import type { BootImageOptions } from './image.js';

const VECTOR_KERNEL = 'packages/eris/vector-kernel/native';
const SHARED_FILES = ['batch.c', 'batch.h', 'blake2b.h', 'compiler.h', 'lanes.h', 'sse2.c'];

/** Lays the source out as a src archive, with the files that it shares with the vector kernel. */
function copySource(folder: string): void {
  const [own, shared] = [shippedFile('eris_rom/used_apis'), shippedFile(VECTOR_KERNEL)];
  if (!own || !shared) {
    throw new DepotError('missing-archive', 'this installation of depot lacks the source of eris_rom', {
      hint: 'install eris-depot again, or add an archive bin/ARCH/eris_rom to the store',
    });
  }
  cpSync(join(own, '..'), folder, { recursive: true });
  for (const name of SHARED_FILES) cpSync(join(shared, name), join(folder, 'src/eris_rom/vector-kernel', name));
}

/** A lock file holds apis only for a project's own sources, so the store's count where `reader` lacks one. */
function readerWithApis(folder: string, reader: ArchiveReader, store: Store): ArchiveReader {
  const apis = readFileSync(join(folder, 'used_apis'), 'utf8').trim().split(/\s+/);
  const absentIn = (one: ArchiveReader): string[] =>
    apis.filter((api) => !candidatesOf(one).some((path) => path.includes(`/api/${api}/`)));
  if (absentIn(reader).length === 0) return reader;
  const stored = store.reader();
  const absent = absentIn(stored).map((api) => `${USUAL_USER}/api/${api}`);
  if (absent.length === 0) return stored;
  throw new DepotError('missing-archive', `the store has no binary of ${ERIS_ROM.binary}, and lacks apis to build it`, {
    hint: `get them with: depot fetch ${absent.join(' ')}`,
  });
}

export function buildErisRom(
  store: Store,
  reader: ArchiveReader,
  arch: string,
  options: BootImageOptions,
): Promise<Rom> {
  return withFolderBeside(join(tmpdir(), ERIS_ROM.binary), async (folder) => {
    copySource(folder);
    const source = { name: `eris/src/${ERIS_ROM.binary}`, folder, arch, genode: options.genode };
    const { bin } = await buildSourceFolder(store, readerWithApis(folder, reader, store), source, taskOf(options));
    const built = archiveReader('the build', new Map([[bin.path, bin]]), store.blocks);
    const rom = (await new RomFinder(built, arch).allRoms(bin.path)).get(ERIS_ROM.binary);
    if (rom) return { urn: rom.urn, size: rom.size };
    throw new DepotError('missing-rom', `the build of ${source.name} has made no binary`, {
      hint: 'check that the checkout and its tool chain build other components',
    });
  });
}
