// The disk of a system image: the file <user>/image/<name>.img, beside the folder <user>/image/<name>. It is kept as
// an archive that holds this one file, so that closures, catalogs and bundles need no further kind of entry.
import { type BlockSink, type Capability, type FileEntry, formatUrn, writeIndex } from '@eris-depot/eris/node';
import { type ArchivePath, partsOf, typeOf } from './path.js';
import type { ArchiveReader } from './reader.js';

export const isDiskImage = (path: ArchivePath): boolean => path.endsWith('.img') && typeOf(path) === 'image';

/** The disk that goes with the folder of a system image, if the reader has one. */
export function diskBeside(reader: ArchiveReader, path: ArchivePath): ArchivePath[] {
  const disk = `${path}.img` as ArchivePath;
  return reader.archives.has(disk) ? [disk] : [];
}

/** The one file of a disk's archive. Nothing for any other archive. */
export async function diskFile(reader: ArchiveReader, path: ArchivePath): Promise<FileEntry | undefined> {
  const files = isDiskImage(path) ? await reader.files(path) : undefined;
  const entry = files?.size === 1 ? files.get(partsOf(path).name) : undefined;
  return entry?.type === 'file' ? entry : undefined;
}

/** Makes the archive for a disk whose content is encoded. */
export async function diskArchive(
  path: ArchivePath,
  { capability, size }: { readonly capability: Capability; readonly size: number },
  sink: BlockSink | undefined,
): Promise<{ path: ArchivePath; urn: string; size: number }> {
  const file: FileEntry = { type: 'file', capability, size, executable: false };
  return { path, urn: formatUrn(await writeIndex(new Map([[partsOf(path).name, file]]), sink)), size };
}
