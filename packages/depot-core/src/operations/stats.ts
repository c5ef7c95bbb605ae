import { type VectorKernelInUse, vectorKernelInUse } from '@eris-depot/eris/node';
import { type StoreRef, withStore } from '../request/store.js';
import { type Stats, statsOf } from '../store/stats.js';
import type { Task } from '../task/task.js';

export interface StoreStats extends Stats, VectorKernelInUse {}

/**
 * Counts what the store holds, what it takes on disk, and what sharing saves. It also says which vector kernel hashes
 * and encrypts the blocks.
 * @example
 * const { archives, storedSize } = await measureStore('store');
 */
export function measureStore(store: StoreRef, task: Task = {}): Promise<StoreStats> {
  return withStore(store, task, async (opened) => ({
    ...(await statsOf(opened, task)),
    ...(await vectorKernelInUse()),
  }));
}
