import { requireWholeNumber } from '../request/options.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type Collected, type CollectOptions, collectStore } from '../store/collect.js';
import { unnamedCaveat } from '../store/remove.js';

export type CollectGarbageOptions = CollectOptions;

export type CollectResult = Collected;

/**
 * Gives back the disk space that nothing needs. It waits until nobody else has the store open.
 * @example
 * const { freedBytes } = await collectGarbage('store', { keepLatest: 2 });
 */
export async function collectGarbage(store: StoreRef, options: CollectGarbageOptions = {}): Promise<CollectResult> {
  requireWholeNumber('keepLatest', options.keepLatest, 1);
  return withStore(store, options, async (opened) => {
    const collected = await collectStore(opened, options);
    const caveat = unnamedCaveat(opened.names());
    if (caveat) options.onNote?.(`all that has no name counts as garbage${caveat}`);
    return collected;
  });
}
