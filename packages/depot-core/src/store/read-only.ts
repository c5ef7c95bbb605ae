// A transaction on a store that cannot be written, such as one that is part of a CI image. What is put stays in memory,
// which serves a command that only reads catalogs, or that finds all its archives present.
import { type BlockBatch, MemoryBlockStore } from '@eris-depot/eris/node';
import type { StoredArchive } from './names.js';
import { splitReferences } from './pack/layout.js';
import type { Store } from './store.js';
import type { Transaction } from './transaction.js';

const MOST_BYTES = 64 * 2 ** 20;

/** `refusal` is the system's error, and is thrown if the work turns out to need a change of the store. */
export async function transactInMemory<T>(
  store: Store,
  refusal: unknown,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  const memory = new MemoryBlockStore();
  let [newBytes, isRolledBack] = [0, false];
  const result = await work({
    isReadOnly: true,
    async put(batch: BlockBatch): Promise<void> {
      if ((await store.blocks.has(splitReferences(batch.references))).every(Boolean)) return;
      newBytes += batch.data.length;
      if (newBytes > MOST_BYTES) throw refusal;
      await memory.put(batch);
    },
    async has(references): Promise<boolean[]> {
      const [put, stored] = [await memory.get(references), await store.blocks.has(references)];
      return stored.map((isStored, index) => isStored || put[index] !== undefined);
    },
    async get(references): Promise<(Uint8Array | undefined)[]> {
      const [put, stored] = [await memory.get(references), await store.blocks.get(references)];
      return put.map((block, index) => block ?? stored[index]);
    },
    bind({ path, urn }: StoredArchive): void {
      if (store.reader().archives.get(path)?.urn !== urn) throw refusal;
    },
    // Nothing is collected from such a store, so nothing has to be marked as kept.
    keep(): void {},
    async checkpoint(): Promise<void> {},
    rollback(): void {
      isRolledBack = true;
    },
  });
  if (newBytes > 0 && !isRolledBack) throw refusal;
  return result;
}
