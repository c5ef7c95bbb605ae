import { type StoreRef, withStore } from '../request/store.js';
import { type RemoveOptions, removeFromStore } from '../store/remove.js';

export type RemoveArchivesOptions = RemoveOptions;

export interface RemoveResult {
  /** Archive paths, and the URNs of closures. */
  readonly removed: readonly string[];
  /** How many closures the store still keeps by URN. Their content stays, though it may have no name. */
  readonly keptClosures: number;
}

/**
 * Removes archives by name or URN, and closures by URN: all of them, or none. A collection then frees their space.
 * @example
 * const { removed } = await removeArchives('store', ['ada/pkg/greeter/1']);
 */
export function removeArchives(
  store: StoreRef,
  words: readonly string[],
  options: RemoveArchivesOptions = {},
): Promise<RemoveResult> {
  return withStore(store, options, async (opened) => ({
    removed: await removeFromStore(opened, words, options),
    keptClosures: opened.names().closures.size,
  }));
}
