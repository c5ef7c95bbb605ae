import { requireWholeNumber } from '../request/options.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type Collected, type CollectOptions, collectStore } from '../store/collect.js';

export type CollectGarbageOptions = CollectOptions;

export interface CollectResult extends Collected {
  /** How many closures the store keeps by URN. Their content stays, though it may have no name. */
  readonly keptClosures: number;
}

/**
 * Gives back the disk space that nothing needs. It waits until nobody else has the store open.
 * @example
 * const { freedBytes } = await collectGarbage('store', { keepLatest: 2 });
 */
export async function collectGarbage(store: StoreRef, options: CollectGarbageOptions = {}): Promise<CollectResult> {
  requireWholeNumber('keepLatest', options.keepLatest, 1);
  return withStore(store, options, async (opened) => ({
    ...(await collectStore(opened, options)),
    keptClosures: opened.names().closures.size,
  }));
}
