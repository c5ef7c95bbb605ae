// The archives that a download has written as folders while it unpacked their bundles, without a trip through the store.
import { createHash, type Hash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { FolderWriter, type Listing } from '@eris-depot/eris/folder-writer';
import { type Listed, listedIn } from '../archive/lists.js';
import { type ArchivePath, typeOf } from '../archive/path.js';
import { type Archive, linkToNoFile } from '../archive/reader.js';
import { requireRoom } from '../host/files.js';
import { removeScratch } from '../recipe/folders.js';
import { hashedNames } from '../recipe/hash.js';
import { HASHED_TYPES } from '../recipe/hash-files.js';
import type { Outlet } from '../remote/client/run.js';
import type { FileSink } from '../remote/format/bundle/encode-flat.js';
import { decodeText, requireTextSize } from '../text/decode.js';
import { byBytes } from '../text/order.js';
import { copyArchive } from './staging.js';

/** A pkg's hash is not that of its files as they are, and a binary has none of its own. */
const HASHED_AS_THEY_ARE: readonly string[] = ['api', 'raw', 'src'];

/** Genode's recipe hash takes the files in the order in which a bundle should have them. */
function startHash({ files }: Listing): Hash | undefined {
  const names = files.map(({ name }) => `./${name}`);
  const isInOrder = names.every((name, at) => at === 0 || byBytes(names[at - 1] as string, name) < 0);
  return isInOrder ? createHash('sha1').update(hashedNames(names)) : undefined;
}

export class UnpackedArchives implements Outlet {
  readonly keepsBlocks: boolean;
  readonly #staging: string;
  /** By URN, since several archives may have one content. */
  readonly #folders = new Map<string, { readonly folder: string; readonly hash: string | undefined }>();
  #count = 0;

  /** `staging` is a folder for this alone, which the caller removes. */
  constructor(staging: string, keepsBlocks: boolean) {
    this.#staging = staging;
    this.keepsBlocks = keepsBlocks;
    fs.mkdirSync(staging, { recursive: true });
  }

  accepts({ path }: Pick<Archive, 'path'>): boolean {
    return [...HASHED_TYPES, 'dbg'].includes(typeOf(path));
  }

  async receive({ path, urn, size = 0 }: Archive, unpack: (files: FileSink) => Promise<unknown>): Promise<void> {
    requireRoom(this.#staging, size);
    const folder = this.#newPlace();
    const writer = new FolderWriter(folder);
    let hash: Hash | undefined;
    try {
      await unpack({
        begin(listing: Listing): Promise<void> {
          hash = HASHED_AS_THEY_ARE.includes(typeOf(path)) ? startHash(listing) : undefined;
          return writer.begin(listing);
        },
        write(bytes: Uint8Array): Promise<void> {
          hash?.update(bytes);
          return writer.write(bytes);
        },
      });
      await writer.end();
    } catch (error) {
      await writer.settle();
      removeScratch(folder);
      throw error;
    }
    this.#folders.set(urn, { folder, hash: hash?.digest('hex') });
  }

  has(archive: Archive): boolean {
    return this.accepts(archive) && this.#folders.has(archive.urn);
  }

  /** As for an archive in the store, a link is followed only while it stays inside. */
  listedBy({ path, urn }: Archive): Promise<Listed[]> {
    const folder = fs.realpathSync(this.#folders.get(urn)?.folder as string);
    return listedIn(path, (name) => {
      const [file, shown] = [join(folder, name), `${path}/${name}`];
      const status =
        fs.existsSync(file) && fs.realpathSync(file).startsWith(`${folder}/`) ? fs.statSync(file) : undefined;
      if (!status?.isFile()) {
        if (fs.lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) throw linkToNoFile(shown);
        return undefined;
      }
      requireTextSize(status.size, shown);
      return decodeText(fs.readFileSync(file), shown);
    });
  }

  /** A folder of its own for each of the archives that are here, and its recipe hash if that is known. */
  handOut(archives: readonly Archive[]): Map<ArchivePath, { folder: string; hash: string | undefined }> {
    const taken = new Set<string>();
    return new Map(
      archives.flatMap((archive) => {
        const found = this.accepts(archive) && this.#folders.get(archive.urn);
        if (!found) return [];
        const folder = taken.has(archive.urn) ? this.#newPlace() : found.folder;
        if (folder !== found.folder) copyArchive(found.folder, folder);
        taken.add(archive.urn);
        const hash = HASHED_AS_THEY_ARE.includes(typeOf(archive.path)) ? found.hash : undefined;
        return [[archive.path, { folder, hash }] as const];
      }),
    );
  }

  #newPlace(): string {
    return join(this.#staging, String(this.#count++));
  }
}
