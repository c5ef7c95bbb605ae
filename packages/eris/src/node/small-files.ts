// Many small contents from a local source, with a few reads and look-ups for each batch and not for each content.
import { type BlockSource, GROUPS_AHEAD, intoBatches, SMALL_BYTES } from '../blocks.js';
import { decodeMany } from '../decode-many.js';
import { ErisError } from '../errors.js';
import { mapLimited } from '../pipeline.js';
import { type Encoded, paddedSize } from '../seal.js';
import { guessedBlocks } from './extents.js';
import { withThreads } from './threads.js';

export const isSmall = ({ capability, size }: Encoded): boolean =>
  size < SMALL_BYTES && capability.level <= 1 && capability.version === '1.0.0';

/** Small contents in batches of one block size, in their order. */
export function batchesOfSmall<T extends Encoded>(contents: readonly T[]): T[][] {
  return ([32768, 1024] as const).flatMap((blockSize) =>
    intoBatches(
      contents.filter((content) => content.capability.blockSize === blockSize && isSmall(content)),
      ({ size }) => paddedSize(size, blockSize),
    ),
  );
}

/**
 * Gives `use` those of the small contents that lie where `source` guesses. It must not keep the bytes. The caller
 * decodes the others one by one, which gets past a fault or names it.
 */
export async function decodeSmallFiles<T extends Encoded>(
  contents: readonly T[],
  source: BlockSource,
  use: (content: T, bytes: Uint8Array) => void,
): Promise<void> {
  if (!source.extents) return;
  await mapLimited(batchesOfSmall(contents), GROUPS_AHEAD, (batch) =>
    decodeMany(batch, guessedBlocks(source), withThreads({}), use).catch((error: unknown) => {
      if (!(error instanceof ErisError)) throw error;
    }),
  );
}
