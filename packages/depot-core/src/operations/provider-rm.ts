import { forgetProvider } from '../remote/trust/providers.js';
import { type StoreRef, withStore } from '../request/store.js';
import type { Task } from '../task/task.js';

/**
 * Stops trusting a provider. What was fetched from it stays.
 * @example
 * await addProvider('store', 'ada', { url: ['https://example.org/depot'], pubkey: 'keys/pubkey' });
 * await removeProvider('store', 'ada');
 */
export async function removeProvider(store: StoreRef, user: string, task: Task = {}): Promise<{ user: string }> {
  await withStore(store, task, (opened) => forgetProvider(opened, user, task));
  return { user };
}
