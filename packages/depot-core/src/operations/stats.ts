import { type StoreRef, withStore } from '../request/store.js';
import { type Stats, statsOf } from '../store/stats.js';
import type { Task } from '../task/task.js';

export type StoreStats = Stats;

/**
 * Counts what the store holds, what it takes on disk, and what sharing saves.
 * @example
 * const { archives, storedSize } = await measureStore('store');
 */
export function measureStore(store: StoreRef, task: Task = {}): Promise<StoreStats> {
  return withStore(store, task, (opened) => statsOf(opened, task));
}
