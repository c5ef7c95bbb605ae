// Reads blocks from where a source guesses them to be.
import { closeSync, openSync } from 'node:fs';
import type { BlockSource, Extent } from '../blocks.js';
import type { BlockSize } from '../capability.js';
import { readFully } from './descriptors.js';

/** Yields the bytes of the extents in `room`, each time it is full and at their end. It stops where a file does. */
export function* chunksOf(extents: readonly Extent[], room: Uint8Array): Generator<Uint8Array> {
  // Neighbouring extents are mostly in one file.
  let open: { readonly path: string; readonly descriptor: number } | undefined;
  let filled = 0;
  try {
    for (const { path, position, length } of extents) {
      if (open?.path !== path) {
        const descriptor = openSync(path, 'r');
        if (open) closeSync(open.descriptor);
        open = { path, descriptor };
      }
      for (let done = 0; done < length; ) {
        const part = room.subarray(filled, filled + length - done);
        if (readFully(open.descriptor, part, position + done) < part.length) return;
        done += part.length;
        filled = (filled + part.length) % room.length;
        if (filled === 0) yield room;
      }
    }
  } finally {
    if (open) closeSync(open.descriptor);
  }
  if (filled > 0) yield room.subarray(0, filled);
}

/** Whether the extents could be read, and fill `target`. */
export function readExtents(extents: readonly Extent[], target: Uint8Array): boolean {
  try {
    const [chunk] = chunksOf(extents, target);
    return chunk?.length === target.length;
  } catch {
    return false;
  }
}

/** Only what `source` guesses. A block that is missing or damaged here may be sound there. */
export function guessedBlocks(source: BlockSource): BlockSource {
  return {
    get: async (references) => references.map(() => undefined),
    async fill(references: readonly Uint8Array[], target: Uint8Array): Promise<boolean> {
      const extents = await source.extents?.(references, (target.length / references.length) as BlockSize);
      return extents !== undefined && readExtents(extents, target);
    },
  };
}
