import { type BlockSource, type BlockStore, encode, formatUrn, MemoryBlockStore } from '@eris-depot/eris/node';

/** Holds new blocks, such as those of a generated configuration, in memory, and reads all others from another source. */
export interface Generated extends BlockStore {
  readonly urns: readonly string[];
  rom(content: string | Uint8Array): Promise<{ urn: string; size: number }>;
}

type Found = (Uint8Array | undefined)[];

/** `found`, with each block that it lacks taken from `source`. */
export async function filledFrom(
  source: BlockSource,
  references: readonly Uint8Array[],
  found: Found,
  signal?: AbortSignal,
): Promise<Found> {
  const absent = references.filter((_, index) => !found[index]);
  const others = (absent.length > 0 ? await source.get(absent, signal) : []).values();
  return found.map((block) => block ?? others.next().value);
}

export function generatedOver(base: BlockSource): Generated {
  const memory = new MemoryBlockStore();
  const urns: string[] = [];
  return {
    urns,
    put: (batch) => memory.put(batch),
    fill: async (references, target) => (await base.fill?.(references, target)) ?? false,
    extents: async (references, blockSize) => base.extents?.(references, blockSize),
    get: async (references, signal) => filledFrom(base, references, await memory.get(references), signal),
    async rom(content: string | Uint8Array): Promise<{ urn: string; size: number }> {
      const { capability, size } = await encode(
        typeof content === 'string' ? new TextEncoder().encode(content) : content,
        memory,
      );
      urns.push(formatUrn(capability));
      return { urn: formatUrn(capability), size };
    },
  };
}
