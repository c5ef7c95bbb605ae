// The files in a mirror's bundles/: which are there and sound, and writing those that are not.

import type { Archive } from '../../../archive/reader.js';
import { unlessFaulty } from '../../../errors/recoverable.js';
import { remembered } from '../../../task/memo.js';
import { mapConcurrently } from '../../../task/task.js';
import {
  BUNDLE_FILE_BYTES,
  type BundleFile,
  bundleFile,
  bundleFiles,
  maxBytesOf,
  packBundle,
  requireIntact,
} from '../../format/bundle/bundle.js';
import type { Bundle, CatalogEntry } from '../../format/catalog/entry.js';
import type { Level } from '../../format/encoding/codec.js';
import { readUpTo } from '../../transport/mirror.js';
import { folderOf } from '../mirror/lock.js';
import type { WritableMirror } from '../mirror/writable.js';

export class BundleFiles {
  readonly #mirror: WritableMirror;
  readonly #sizes = new Map<string, Promise<number | undefined>>();
  readonly #made = new Map<string, Promise<number | undefined>>();
  readonly #written = new Set<string>();

  constructor(mirror: WritableMirror) {
    this.#mirror = mirror;
  }

  /** Whether all files of a bundle are sound. In a bucket, where reading them back is dear, the right length will do. */
  async has(entry: CatalogEntry, bundle: Bundle): Promise<boolean> {
    const mirror = this.#mirror;
    const names = bundleFiles(entry, bundle);
    if (folderOf(mirror) === undefined) {
      const sizes = await mapConcurrently(names, 8, (name) =>
        remembered(this.#sizes, `length ${name}`, () => mirror.sizeOf(name)),
      );
      if (sizes.includes(undefined)) return false;
      if (sizes.reduce((sum: number, size = 0) => sum + size, 0) === bundle.bytes) return true;
    }
    for (const name of names) if (!(await this.#soundSize(entry, bundle, name))) return false;
    return true;
  }

  /**
   * Makes sure of one file and gives its length. One that an earlier run has left is kept, so `plain` may not be
   * called. If that gives nothing, there is no such file.
   */
  make(file: BundleFile, level: Level, plain: () => Promise<Uint8Array | undefined>): Promise<number | undefined> {
    const mirror = this.#mirror;
    const { options } = mirror;
    const name = bundleFile(file.archive, file.bundle, file.piece);
    return remembered(this.#made, name, async () => {
      const size = await this.#soundSize(file.archive, { ...file.bundle, bytes: BUNDLE_FILE_BYTES }, name);
      const content = size ? undefined : await plain();
      if (!content) return size;
      const packed = await packBundle(file, content, level, options.signal);
      await mirror.write(name, packed);
      this.#written.add(name);
      return packed.length;
    });
  }

  /** Takes back what this run has written of a bundle that has turned out useless. */
  async discard(entry: CatalogEntry, bundle: Bundle): Promise<void> {
    await this.#mirror.remove(bundleFiles(entry, bundle).filter((name) => this.#written.has(name)));
  }

  #soundSize(archive: Archive, bundle: Bundle, name: string): Promise<number | undefined> {
    return remembered(this.#sizes, name, async () => {
      const file = await readUpTo(this.#mirror, name, maxBytesOf(bundle));
      return unlessFaulty(() => {
        if (file) requireIntact(archive, bundle, name, file);
        return file?.length;
      });
    });
  }
}
