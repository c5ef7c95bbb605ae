// Writes archives out as a classic depot folder. The files are copies: editing one changes nothing else.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import {
  decodeFolder,
  decodeToFile,
  encodeFile,
  encodeFolder,
  formatUrn,
  parseUrn,
  type Tree,
} from '@eris-depot/eris/node';
import { expectBytes } from '@eris-depot/eris/threads';
import { changeDetails, changedFiles } from '../archive/difference.js';
import { diskFile } from '../archive/disk-image.js';
import { type ArchivePath, isIndexFile } from '../archive/path.js';
import { type ArchiveReader, archiveAt, sizeOfArchive, whileReading } from '../archive/reader.js';
import { codeOf, DepotError, type Notice, refuseIfAny, waysOut } from '../errors/error.js';
import { replace, requireRoom, withFolderBeside } from '../host/files.js';
import { stampOf } from '../host/stamps.js';
import type { WrittenFiles } from '../host/written-files.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../task/task.js';
import { treeOfEncoded } from './inspect.js';

export interface ExportOptions extends Task {
  /** Overwrites archives that the folder has with other content. */
  readonly replace?: boolean | undefined;
}

interface Watchers {
  /** Spares reading the archives that an earlier export wrote, and gets those of this one. */
  readonly record?: WrittenFiles;
  /** Gets each new archive in a temporary place, while other threads go on with the next ones. */
  readonly onDecoded?: (path: ArchivePath, place: string) => void;
}

export interface Exported {
  readonly written: ArchivePath[];
  /** Those that the folder had already. */
  readonly unchanged: ArchivePath[];
}

/** What is at an archive's place in the folder, if anything. Nothing is ever written through a link. */
function occupantOf(depot: string, path: ArchivePath): fs.Stats | undefined {
  let place = depot;
  let status: fs.Stats | undefined;
  for (const element of path.split('/')) {
    if (status && !status.isDirectory()) {
      throw new DepotError('not-a-folder', `cannot export ${path}: ${place} is a link or a file, not a folder`, {
        hint: 'remove it, or export to another folder',
      });
    }
    place = join(place, element);
    status = fs.lstatSync(place, { throwIfNoEntry: false });
    if (!status) return undefined;
  }
  return status;
}

/** The files that an archive made of this folder would have. Nothing is stored. */
export async function treeOfFolder(folder: string, { signal }: Task): Promise<Tree> {
  const { index } = await encodeFolder(folder, undefined, { signal });
  return treeOfEncoded(index);
}

/** How the folder's copy differs from the archive, or `undefined` if they are equal. */
async function conflictWith(
  reader: ArchiveReader,
  path: ArchivePath,
  place: string,
  occupant: fs.Stats,
  task: Task,
): Promise<Notice | undefined> {
  const conflict: Notice = {
    code: 'name-conflict',
    message: `${place} exists with other content`,
    ...waysOut('overwrite it with --replace', 'export to another folder'),
  };
  const urn = await urnAsFile(reader, path);
  if (urn) {
    return occupant.isFile() && formatUrn((await encodeFile(place, undefined)).capability) === urn
      ? undefined
      : conflict;
  }
  if (!occupant.isDirectory()) return conflict;
  const changes = changedFiles(await reader.files(path), await treeOfFolder(place, task));
  return changes.length === 0 ? undefined : { ...conflict, details: changeDetails(changes) };
}

/** The content of what is a single file in a depot folder: an index, or the disk of a system image. */
async function urnAsFile(reader: ArchiveReader, path: ArchivePath): Promise<string | undefined> {
  if (isIndexFile(path)) return archiveAt(reader, path).urn;
  const disk = await diskFile(reader, path);
  return disk && formatUrn(disk.capability);
}

function moveUnlessTaken(from: string, to: string): boolean {
  try {
    fs.renameSync(from, to);
    return true;
  } catch (error) {
    if (codeOf(error) !== 'ENOTEMPTY' && codeOf(error) !== 'EEXIST') throw error;
    return false;
  }
}

export async function exportArchives(
  reader: ArchiveReader,
  paths: readonly ArchivePath[],
  depot: string,
  options: ExportOptions = {},
  { record, onDecoded }: Watchers = {},
): Promise<Exported> {
  const unchanged = new Set<ArchivePath>();
  const outdated = new Set<ArchivePath>();
  const inspect = async (path: ArchivePath): Promise<Notice[]> => {
    const occupant = occupantOf(depot, path);
    if (!occupant) return [];
    const [place, { urn }] = [join(depot, path), archiveAt(reader, path)];
    const isKnown = record?.holds(path, urn);
    // Before the comparison, so that an edit during it shows next time.
    const stamp = record && !isKnown ? stampOf(place) : undefined;
    const conflict = isKnown ? undefined : await conflictWith(reader, path, place, occupant, options);
    if (!conflict) record?.note(path, urn, stamp);
    (conflict ? outdated : unchanged).add(path);
    return conflict && !options.replace && !isIndexFile(path) ? [conflict] : [];
  };
  refuseIfAny((await mapConcurrently(paths, ARCHIVES_AT_ONCE, inspect)).flat());

  // All are decoded before any is put in place, so that a damaged block leaves the folder as it was.
  const written = paths.filter((path) => !unchanged.has(path));
  const sizes = await mapConcurrently(written, ARCHIVES_AT_ONCE, (path) => sizeOfArchive(reader, path));
  const total = sizes.reduce((sum, size) => sum + size, 0);
  requireRoom(depot, total);
  expectBytes(total);
  const decoding = { signal: options.signal, onBytes: startStep(options, 'exporting', 'bytes', total) };
  await withFolderBeside(join(depot, 'export'), async (staging) => {
    await mapConcurrently(written, ARCHIVES_AT_ONCE, async (path, number) => {
      const file = await urnAsFile(reader, path);
      const decode = file ? decodeToFile : decodeFolder;
      const capability = parseUrn(file ?? archiveAt(reader, path).urn);
      // Where no size is stated, the reader has read the list of files to find it.
      const tree = archiveAt(reader, path).size === undefined ? await reader.files(path) : undefined;
      const [place, settings] = [join(staging, String(number)), { ...decoding, tree }];
      await decode(capability, reader.blocks, place, settings).catch(whileReading(path));
      onDecoded?.(path, place);
      record?.note(path, archiveAt(reader, path).urn, stampOf(place));
    });
    for (const [number, path] of written.entries()) {
      fs.mkdirSync(dirname(join(depot, path)), { recursive: true });
      const [from, to] = [join(staging, String(number)), join(depot, path)];
      // Another export into the same folder may have come first.
      if (!outdated.has(path) && !moveUnlessTaken(from, to)) refuseIfAny(await inspect(path));
      if (outdated.has(path)) replace(to, from);
    }
  });
  await record?.save();
  return {
    written: paths.filter((path) => !unchanged.has(path)),
    unchanged: paths.filter((path) => unchanged.has(path)),
  };
}
