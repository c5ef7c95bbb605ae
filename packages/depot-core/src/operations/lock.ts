import { type SelectionOptions, selectWords } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { archivesOf, requireComplete } from '../resolve/selection.js';
import { keepClosure } from '../store/keep.js';

/**
 * Stores the closure of a selection, and gives the one URN that proves all of it.
 * @example
 * const { urn } = await lockClosure('store', ['ada/pkg/greeter'], { board: 'linux', binary: true });
 */
export function lockClosure(
  store: StoreRef,
  words: readonly string[],
  options: SelectionOptions = {},
): Promise<{ urn: string }> {
  return withStore(store, options, async (opened) => {
    const selection = requireComplete(await selectWords(opened.reader(), words, options));
    return { urn: await keepClosure(opened, archivesOf(selection), options) };
  });
}
