// What the list files of each named archive say, so that a walk of the graph reads no blocks. A line holds for one
// path and URN and has a checksum of its own, so one that is stale, damaged or absent only costs time.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import type { BlockSource } from '@eris-depot/eris/node';
import { takeTurns } from '@eris-depot/eris/turns';
import { listedBy } from '../archive/lists.js';
import { type ArchivePath, typeOf } from '../archive/path.js';
import { type Archive, readerOfOne } from '../archive/reader.js';
import { attempt, isSystemFault } from '../errors/error.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { writeFileDurably } from '../host/files.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../task/task.js';
import type { Names } from './names.js';
import { linesStartingWith } from './sorted-lines.js';

const FILE = 'needs';

function readCache(store: string): string {
  const text = attempt(() => readFileSync(join(store, FILE), 'utf8')) ?? '';
  return text.slice(0, text.lastIndexOf('\n') + 1);
}

const withChecksum = (body: string): string => `${body} ${crc32(body).toString(16)}\n`;

function intactLine(cache: string, { path, urn }: Archive): string | undefined {
  const line = linesStartingWith(cache, `${path} ${urn} `);
  return line === withChecksum(line.slice(0, line.lastIndexOf(' '))) ? line : undefined;
}

/** Looks up what an archive lists. The file is read on first use. */
export function cachedNeeds(store: string): (archive: Archive) => ArchivePath[] | undefined {
  let cache: string | undefined;
  return (archive) => {
    cache ??= readCache(store);
    return intactLine(cache, archive)?.split(' ').slice(2, -1) as ArchivePath[] | undefined;
  };
}

/** What archives list, as far as the caller has read it already. */
type Needs = ReadonlyMap<ArchivePath, readonly ArchivePath[] | undefined>;

/** An archive whose lists are faulty or unreadable gets no line, so that each walk reads them and reports the fault. */
async function newLine(archive: Archive, blocks: BlockSource, known: Needs): Promise<string> {
  const listed = () => listedBy(readerOfOne(archive, blocks), archive.path).catch(ignoreRecoverable);
  const needs = known.get(archive.path) ?? (await listed())?.map(({ path }) => path);
  return needs ? withChecksum([archive.path, archive.urn, ...needs].join(' ')) : '';
}

/** Brings the cache in step with `names`, as far as the disk and `signal` allow. The caller keeps other writers out. */
export async function refreshNeeds(
  store: string,
  names: Names,
  blocks: BlockSource,
  signal?: AbortSignal,
  known: Needs = new Map(),
): Promise<void> {
  const cache = readCache(store);
  const owners = [...names.archives.values()].filter(({ path }) => typeOf(path) === 'pkg' || typeOf(path) === 'src');
  try {
    const lineOf = async (archive: Archive): Promise<string> => {
      await takeTurns(undefined);
      return intactLine(cache, archive) ?? (signal?.aborted ? '' : newLine(archive, blocks, known));
    };
    const text = (await mapConcurrently(owners, ARCHIVES_AT_ONCE, lineOf)).sort().join('');
    if (text !== cache) writeFileDurably(join(store, FILE), text);
  } catch (error) {
    // The names are committed by now, and the command must not say that it failed.
    if (!isSystemFault(error)) throw error;
  }
}
