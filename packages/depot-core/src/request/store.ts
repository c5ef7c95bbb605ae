import { type Store, withStoreIn } from '../store/store.js';
import type { Task } from '../task/task.js';

/** An open store, or the folder of one. Given a folder, an operation opens the store and closes it again. */
export type StoreRef = Store | string;

/** Runs `work` with the store open. An open store blocks `gc`, so `work` calls `release` before a long wait. */
export async function withStore<T>(
  ref: StoreRef,
  task: Task,
  work: (store: Store, release: () => Promise<void>) => Promise<T>,
): Promise<T> {
  if (typeof ref === 'string') return withStoreIn(ref, task, (store) => work(store, () => store.close()));
  ref.requireOpen();
  return work(ref, async () => {});
}
