// Writes archives into a folder that is kept in git. It is a compact mirror with no head, in which each archive has only
// its own bundle. Patches and groups would depend on what the folder held before, and one update would rewrite a group.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import type { Archive, ArchiveReader } from '../../../archive/reader.js';
import { DepotError } from '../../../errors/error.js';
import { unlessFaulty } from '../../../errors/recoverable.js';
import { isTemporaryName, writeFileDurablyAsync } from '../../../host/files.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep, type Task } from '../../../task/task.js';
import { BUNDLE_FILE_BYTES, bundleFile, hashOfPiece, packBundle, requireIntact } from '../../format/bundle/bundle.js';
import { FlatArchive } from '../../format/bundle/flat.js';
import { closureId, formatManifest, manifestName, packManifest } from '../../format/bundle/manifest.js';
import { describeArchive } from '../../format/catalog/describe.js';
import type { CatalogEntry } from '../../format/catalog/entry.js';
import { LEVELS } from '../../format/encoding/codec.js';
import { folderMirror } from '../../transport/folder.js';
import {
  CONTENTS,
  formatRecord,
  isFormat2Name,
  isRecordName,
  RECORDS,
  readContents,
  readRecord,
} from '../mirror/records.js';
import { type Job, runJobs } from './bundles.js';

export interface Vendored {
  /** Names below the folder. */
  readonly written: readonly string[];
  readonly removed: readonly string[];
  /** The bytes of all bundles that the archives take. */
  readonly size: number;
}

/** Names the files that were written here, and so may be removed. */
const LIST = '.vendored';
const LIST_HEADING = '# Written by "depot vendor", which removes only these files. After a merge, run it again.';
/** Git would change the line ends of a bundle that happens to look like text. */
const ATTRIBUTES = { name: '.gitattributes', text: 'bundles/** binary\n' };

const isRecord = (name: string): boolean => name.startsWith(RECORDS) && isRecordName(name.slice(RECORDS.length));

/** The folder may be a stranger's, so nothing is read, written or removed through a link in it. */
class VendorFolder {
  readonly written: string[] = [];
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  #place(name: string): string {
    for (let parent = dirname(name); parent !== '.'; parent = dirname(parent)) {
      const path = join(this.#folder, parent);
      if (fs.lstatSync(path, { throwIfNoEntry: false })?.isDirectory() !== false) continue;
      throw new DepotError('not-a-folder', `${path} is a link or a file, not a folder`, { hint: 'remove it' });
    }
    return join(this.#folder, name);
  }

  has(name: string): boolean {
    return fs.lstatSync(this.#place(name), { throwIfNoEntry: false }) !== undefined;
  }

  read(name: string): Buffer | undefined {
    const status = fs.lstatSync(this.#place(name), { throwIfNoEntry: false });
    return status?.isFile() && status.size <= BUNDLE_FILE_BYTES ? fs.readFileSync(this.#place(name)) : undefined;
  }

  async write(name: string, bytes: Uint8Array): Promise<void> {
    if (this.read(name)?.equals(bytes)) return;
    fs.mkdirSync(dirname(this.#place(name)), { recursive: true });
    await writeFileDurablyAsync(this.#place(name), bytes);
    if (name !== LIST) this.written.push(name);
  }

  remove(name: string): void {
    const parent = dirname(this.#place(name));
    fs.rmSync(this.#place(name));
    if (fs.readdirSync(parent).length === 0) fs.rmdirSync(parent);
  }

  /** Removes what a killed run has left beside these files. */
  sweep(names: readonly string[]): void {
    for (const parent of new Set(names.map((name) => dirname(this.#place(name))))) {
      const left = fs.existsSync(parent) ? fs.readdirSync(parent).filter(isTemporaryName) : [];
      for (const name of left) fs.rmSync(join(parent, name), { force: true });
    }
  }

  /** Any other line is passed over, so a list with merge markers names the files of both branches. */
  listed(): string[] {
    const lines = this.read(LIST)?.toString().split(/\r?\n/) ?? [];
    return lines.filter((name) => isFormat2Name(name) || isRecord(name));
  }

  list(names: readonly string[]): Promise<void> {
    return this.write(LIST, Buffer.from(`${[LIST_HEADING, ...[...new Set(names)].sort()].join('\n')}\n`));
  }
}

interface Planned {
  readonly entry: CatalogEntry;
  readonly flat: FlatArchive;
  readonly files: readonly string[];
  /** The length of each file that is there and sound. */
  readonly sizes: (number | undefined)[];
  readonly hashes: string[];
}

async function plan(folder: VendorFolder, reader: ArchiveReader, { path }: Archive): Promise<Planned> {
  const entry = await describeArchive(reader, path);
  const flat = await FlatArchive.open(entry, reader.blocks);
  const files = Array.from({ length: flat.pieces }, (_, piece) => bundleFile(entry, {}, piece));
  const sizes = files.map((name) => {
    const file = folder.read(name);
    return unlessFaulty(() => {
      if (file) requireIntact(entry, { bytes: file.length }, name, file);
      return file?.length;
    });
  });
  if (sizes.includes(undefined) && !(await flat.isCanonical())) {
    throw new DepotError('needs-blocks', `${path} was encoded by another program, so it can travel only as blocks`, {
      hint: 'publish the lock file to a mirror that is not compact',
    });
  }
  return { entry, flat, files, sizes, hashes: [] };
}

function jobsOf(folder: VendorFolder, { entry, flat, files, sizes, hashes }: Planned, task: Task): Job[] {
  return files.flatMap((name, piece) => {
    if (sizes[piece] !== undefined && files.length === 1) return [];
    const span = flat.piece(piece);
    const run = async (): Promise<void> => {
      const plain = await flat.read([span]);
      hashes[piece] = hashOfPiece(plain);
      if (sizes[piece] !== undefined) return;
      const packed = await packBundle({ archive: entry, bundle: {}, piece }, plain, LEVELS.best, task.signal);
      await folder.write(name, packed);
      sizes[piece] = packed.length;
    };
    return { bytes: span.end - span.start, run };
  });
}

const sum = (numbers: readonly (number | undefined)[]): number =>
  numbers.reduce((all: number, one = 0) => all + one, 0);

/** `reader` has all that is to be written. The manifest lists `closure`, and the rest is found by its own URNs. */
export async function writeVendorFolder(
  path: string,
  reader: ArchiveReader,
  closure: { readonly urn: string; readonly archives: ArchiveReader['archives'] },
  task: Task,
): Promise<Vendored> {
  const folder = new VendorFolder(path);
  const plans = await mapConcurrently(reader.archives.values(), ARCHIVES_AT_ONCE, (archive) =>
    plan(folder, reader, archive),
  );
  const id = closureId(closure.urn);
  const files = [...new Set([...plans.flatMap(({ files }) => files), manifestName(id)])].sort();
  const needed = new Set([...files, RECORDS + id]);
  const before = folder.listed();
  const owned = new Set([...before, ...[...needed].filter((name) => !folder.has(name))]);
  folder.sweep([...owned, CONTENTS, LIST]);
  // The list comes first, so that the files of a run that is killed are still removed one day.
  await folder.list([...owned]);
  if (!folder.has(ATTRIBUTES.name)) await folder.write(ATTRIBUTES.name, Buffer.from(ATTRIBUTES.text));

  const jobs = plans.flatMap((planned) => jobsOf(folder, planned, task));
  await runJobs(jobs, startStep(task, 'vendoring', 'bytes', sum(jobs.map(({ bytes }) => bytes))));
  const entries = plans
    .filter(({ entry }) => closure.archives.has(entry.path))
    .map(({ entry, sizes, hashes }) => ({
      ...entry,
      bundles: [{ bytes: sum(sizes) }],
      pieces: sizes.length > 1 ? hashes : undefined,
    }));
  await folder.write(RECORDS + id, formatRecord({ files }));
  await folder.write(manifestName(id), await packManifest(closure.urn, formatManifest(entries), 'best'));

  // Somebody may also publish to this folder, and a publication uses the bundles that it finds.
  const mirror = folderMirror(path);
  const contents = {
    compact: true,
    effort: 'best',
    providers: [],
    closures: [],
    ...(await readContents(mirror)),
  } as const;
  const others = contents.closures.filter((name) => name !== id && !owned.has(RECORDS + name));
  const theirs = new Set(
    (await Promise.all(others.map((name) => readRecord(mirror, name)))).flatMap((record) => record?.files ?? []),
  );
  const isTheirs = (name: string): boolean => theirs.has(name) || (contents.providers.length > 0 && !isRecord(name));
  await folder.write(CONTENTS, formatRecord({ ...contents, closures: [...others, id].sort() }));
  const removed = [...owned].filter((name) => !needed.has(name) && !isTheirs(name) && folder.read(name)).sort();
  for (const name of removed) folder.remove(name);
  await folder.list([...owned].filter((name) => needed.has(name)));
  const sizes = new Map(plans.map(({ entry, sizes }) => [entry.urn, sum(sizes)]));
  return { written: [...new Set(folder.written)].sort(), removed, size: sum([...sizes.values()]) };
}
