// What a store remembers of its own publications: for each mirror the last head with its catalog, and the provider's
// handovers. A mirror that has lost files, or was restored from a backup, is mended from here.

import * as fs from 'node:fs';
import { join } from 'node:path';
import { isUnwritable } from '../../../errors/error.js';
import { unlessFaulty } from '../../../errors/recoverable.js';
import { isTemporaryName, makeFolderDurably, writeFileDurably } from '../../../host/files.js';
import type { Store } from '../../../store/store.js';
import { type Head, parseHead, unverifiedText } from '../../format/catalog/head.js';
import { PartFolder } from '../../format/catalog/part-folder.js';
import { sha256 } from '../../format/encoding/seal.js';
import type { Storage } from '../../transport/mirror.js';
import { findProvider } from '../../trust/providers.js';
import { folderOf } from './lock.js';

export interface SignedHead {
  readonly head: Head;
  readonly bytes: Uint8Array;
}

const namesIn = (folder: string): string[] => (fs.existsSync(folder) ? fs.readdirSync(folder) : []);

/** Nothing for a file that is no head. The signature is not checked. */
export function unverifiedHead(bytes: Uint8Array | undefined, user: string): SignedHead | undefined {
  return bytes && unlessFaulty(() => ({ head: parseHead(unverifiedText(bytes), user), bytes }));
}

export class Journal {
  readonly parts: PartFolder;
  readonly #store: Store;
  readonly #user: string;
  readonly #root: string;
  readonly #place: string;

  /** A mirror is known by its place, so a copy of it is another mirror. */
  constructor(store: Store, user: string, mirror: Storage) {
    const folder = folderOf(mirror);
    this.#store = store;
    this.#user = user;
    this.#root = join(store.folder, 'published', user);
    this.#place = sha256(
      folder !== undefined && fs.existsSync(folder) ? fs.realpathSync(folder) : (folder ?? mirror.url),
    ).slice(0, 32);
    this.parts = new PartFolder(join(this.#root, 'targets', this.#place, 'parts'));
  }

  head(place = this.#place): SignedHead | undefined {
    const file = join(this.#root, 'targets', place, 'catalog');
    return fs.existsSync(file) ? unverifiedHead(fs.readFileSync(file), this.#user) : undefined;
  }

  /** The highest number that this store has signed or seen, on any mirror. A client may have seen it too. */
  highestSequence(): number {
    const signed = namesIn(join(this.#root, 'targets')).map((place) => this.head(place)?.head.sequence ?? 0);
    return Math.max(0, ...signed, findProvider(this.#store, this.#user)?.seen?.sequence ?? 0);
  }

  /** By the fingerprint of the key that hands over. */
  handovers(): Map<string, Uint8Array> {
    const folder = join(this.#root, 'handovers');
    const fingerprints = namesIn(folder).filter((name) => /^[0-9A-F]+$/.test(name));
    return new Map(fingerprints.map((name) => [name, fs.readFileSync(join(folder, name))]));
  }

  /** Returns false if the store cannot be written. */
  save(bytes: Uint8Array, handovers: ReadonlyMap<string, Uint8Array>): boolean {
    const write = (folder: string, name: string, content: Uint8Array): void => {
      if (fs.existsSync(join(folder, name)) && fs.readFileSync(join(folder, name)).equals(content)) return;
      makeFolderDurably(folder);
      writeFileDurably(join(folder, name), content);
    };
    try {
      for (const [from, handover] of handovers) write(join(this.#root, 'handovers'), from, handover);
      const folder = join(this.#root, 'targets', this.#place);
      // The mirror's lock is held, so these are from publishers that were killed.
      for (const name of namesIn(folder).filter(isTemporaryName)) fs.rmSync(join(folder, name), { force: true });
      write(folder, 'catalog', bytes);
      return true;
    } catch (error) {
      if (!isUnwritable(error)) throw error;
      return false;
    }
  }
}
