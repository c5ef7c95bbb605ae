// Downloads in progress, kept in the store so that a fetch that was killed can resume. They are unverified bytes,
// checked again when used, so nothing here is synced or locked.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../errors/error.js';
import { makeFolderDurably, withFile } from '../../host/files.js';
import { share } from '../../host/shared-folders.js';

/** Less than this is quicker to fetch again than it is worth keeping after a failure. */
const WORTH_KEEPING = 8 * 2 ** 20;
const KEPT_MS = 7 * 24 * 3600 * 1000;

export class Spool {
  readonly #folder: string;
  readonly #earlier: Set<string>;
  readonly #used = new Set<string>();
  #bytes = 0;

  constructor(store: string) {
    this.#folder = join(store, 'downloads');
    this.#earlier = new Set(attempt(() => fs.readdirSync(this.#folder)));
  }

  /** As much of a file as has arrived before. */
  read(name: string): Uint8Array | undefined {
    const file = fileOf(name);
    if (!this.#earlier.has(file) && !this.#used.has(file)) return undefined;
    this.#used.add(file);
    const bytes = attempt(() => fs.readFileSync(join(this.#folder, file)));
    this.#bytes += bytes?.length ?? 0;
    return bytes;
  }

  write(name: string, chunk: Uint8Array, offset: number): void {
    attempt(() => {
      if (this.#bytes === 0) makeFolderDurably(this.#folder);
      this.#used.add(fileOf(name));
      this.#bytes += chunk.length;
      withFile(join(this.#folder, fileOf(name)), offset === 0 ? 'w' : 'r+', (descriptor) => {
        if (offset === 0) share(join(this.#folder, fileOf(name)));
        fs.writeSync(descriptor, chunk, 0, chunk.length, offset);
      });
    });
  }

  drop(name: string): void {
    attempt(() => fs.unlinkSync(join(this.#folder, fileOf(name))));
  }

  /** Removes what this fetch has used, unless a rerun would profit from it, and what others gave up long ago. */
  close(outcome: 'done' | 'failed' | 'stopped'): void {
    if (outcome === 'stopped' || (outcome === 'failed' && this.#bytes >= WORTH_KEEPING)) return;
    for (const file of new Set([...this.#earlier, ...this.#used])) {
      const path = join(this.#folder, file);
      attempt(() => (this.#used.has(file) || Date.now() - fs.statSync(path).mtimeMs > KEPT_MS) && fs.unlinkSync(path));
    }
    attempt(() => fs.rmdirSync(this.#folder));
  }
}

const fileOf = (name: string): string => createHash('sha256').update(name).digest('hex').slice(0, 32);
