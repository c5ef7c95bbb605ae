// Copies of catalog parts in a folder of the store. Each is checked against its name when it is read, so nothing
// here is synced or locked, and a failure costs no more than a download.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { makeFolderDurably } from '../../../host/files.js';
import { share } from '../../../host/shared-folders.js';
import { openPart } from './parts.js';

export class PartFolder {
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
  }

  async read(hash: string): Promise<{ file: Uint8Array; text: Uint8Array } | undefined> {
    const file = attempt(() => fs.readFileSync(join(this.#folder, hash)));
    const text = file && (await openPart(hash, file).catch(ignoreRecoverable));
    return file && text && { file, text };
  }

  sizeOf(hash: string): number | undefined {
    return attempt(() => fs.statSync(join(this.#folder, hash), { throwIfNoEntry: false })?.size);
  }

  write(hash: string, file: Uint8Array): void {
    attempt(() => {
      makeFolderDurably(this.#folder);
      fs.writeFileSync(join(this.#folder, hash), file);
      share(join(this.#folder, hash));
    });
  }

  /** Removes the parts for which `isObsolete` says so. */
  sweep(isObsolete: (hash: string, written: () => number) => boolean): void {
    for (const hash of attempt(() => fs.readdirSync(this.#folder)) ?? []) {
      const path = join(this.#folder, hash);
      attempt(() => isObsolete(hash, () => fs.statSync(path).mtimeMs) && fs.unlinkSync(path));
    }
  }
}
