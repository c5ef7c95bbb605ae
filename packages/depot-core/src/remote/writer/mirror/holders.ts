// Why a mirror has each closure: it was published there, or it was copied from a source. `mirror copy` gives up a closure
// only when the last of these reasons is gone. They are empty hidden files, <holder>/<closure>, which no copy takes along.
import { sha256 } from '../../format/encoding/seal.js';
import type { Mirror, Storage } from '../../transport/mirror.js';
import { placeOf } from '../../transport/place.js';

const FOLDER = '.publishing/holders/';

/** The holder's name for closures that were published at this mirror, and not copied to it. */
export const PUBLISHED = 'published';

/** The holder of what comes from a source. A hash, since the folder may be served, and the source's address be private. */
export const holderOf = (source: Mirror): string => sha256(placeOf(source.location)).slice(0, 16);

export class Holders {
  readonly #storage: Storage;
  readonly #isDry: boolean;

  constructor(storage: Storage, isDry: boolean) {
    this.#storage = storage;
    this.#isDry = isDry;
  }

  async all(): Promise<{ holder: string; name: string }[]> {
    return (await this.#storage.list(FOLDER)).map((file) => {
      const [holder = '', name = ''] = file.name.slice(FOLDER.length).split('/');
      return { holder, name };
    });
  }

  async add(holder: string, name: string): Promise<void> {
    const file = `${FOLDER}${holder}/${name}`;
    if (!this.#isDry && (await this.#storage.sizeOf(file)) === undefined) await this.#storage.write(file, Buffer.of());
  }

  async remove(held: readonly { holder: string; name: string }[]): Promise<void> {
    if (!this.#isDry) await this.#storage.remove(held.map(({ holder, name }) => `${FOLDER}${holder}/${name}`));
  }
}
