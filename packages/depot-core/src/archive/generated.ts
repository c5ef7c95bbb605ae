import { type BlockSource, type BlockStore, encode, formatUrn, MemoryBlockStore } from '@eris-depot/eris/node';

/** Holds new blocks, such as those of a generated configuration, in memory, and reads all others from another source. */
export interface Generated extends BlockStore {
  readonly urns: readonly string[];
  rom(content: string | Uint8Array): Promise<{ urn: string; size: number }>;
}

export function generatedOver(base: BlockSource): Generated {
  const memory = new MemoryBlockStore();
  const urns: string[] = [];
  return {
    urns,
    put: (batch) => memory.put(batch),
    fill: async (references, target) => (await base.fill?.(references, target)) ?? false,
    extents: async (references, blockSize) => base.extents?.(references, blockSize),
    async get(references: readonly Uint8Array[], signal?: AbortSignal): Promise<(Uint8Array | undefined)[]> {
      const held = await memory.get(references);
      const others = references.filter((_, index) => !held[index]);
      const found = (others.length > 0 ? await base.get(others, signal) : []).values();
      return held.map((block) => block ?? found.next().value);
    },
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
