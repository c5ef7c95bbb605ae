import { asUrnIfClosureFile } from '../request/closure-file.js';
import type { SettingsOptions } from '../request/defaults.js';
import { pointedToUninstall } from '../request/pointers.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type RemoveOptions, removeFromStore, unnamedCaveat } from '../store/remove.js';

export type RemoveArchivesOptions = RemoveOptions & SettingsOptions;

export interface RemoveResult {
  /** Archive paths, and the URNs of closures. */
  readonly removed: readonly string[];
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
  return withStore(store, options, async (opened) => {
    const removed = await removeFromStore(opened, await Promise.all(words.map(asUrnIfClosureFile)), options);
    if (options.dryRun) return { removed };
    for (const name of removed) options.onNote?.(`removed ${name}`);
    options.onNote?.(`"depot gc" gives the disk space back${unnamedCaveat(opened.names())}`);
    return { removed };
  }).catch(async (error: unknown) => {
    throw await pointedToUninstall(error, words, options);
  });
}
