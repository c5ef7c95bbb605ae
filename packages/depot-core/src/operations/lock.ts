import { projectOf } from '../request/defaults.js';
import { installEdited } from '../request/install.js';
import { settleRelease } from '../request/release.js';
import { type SelectionOptions, selectOptions } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { archivesOf, requireComplete, selectsPart } from '../resolve/selection.js';
import { keepClosure } from '../store/keep.js';

/**
 * Stores the closure of a selection, and gives the one URN that proves all of it. In a project, an empty selection
 * first brings the lock file up to date, as `installProject` does.
 * @example
 * const { urn } = await lockClosure('store', ['ada/pkg/greeter'], { board: 'linux', binary: true });
 */
export async function lockClosure(
  store: StoreRef,
  selected: readonly string[],
  given: SelectionOptions = {},
): Promise<{ urn: string }> {
  if (selected.length === 0 && (await projectOf(given))) {
    const { urn } = await installEdited(store, given);
    // Selecting would also build the project's own sources, which the lock file does not have.
    if (!selectsPart(selectOptions(given))) return { urn };
  }
  const settled = await settleRelease(selected, given);
  const { options } = settled;
  return withStore(store, options, async (opened) => {
    const selection = requireComplete(await settled.select(opened));
    return { urn: await keepClosure(opened, archivesOf(selection), options) };
  });
}
