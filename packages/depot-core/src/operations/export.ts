import { requireOption } from '../request/options.js';
import { type SelectionOptions, selectWords } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { requireComplete } from '../resolve/selection.js';
import { type Exported, type ExportOptions, exportArchives } from '../store/export.js';

export interface ExportDepotOptions extends SelectionOptions, ExportOptions {
  /** The depot folder. It may hold other archives. */
  readonly to: string;
}

/**
 * Writes archives, with all that they depend on, as a classic depot folder.
 * @example
 * const { written } = await exportDepot('store', ['ada/pkg/greeter'], { arch: ['x86_64'], to: 'exported' });
 */
export async function exportDepot(
  store: StoreRef,
  words: readonly string[],
  options: ExportDepotOptions,
): Promise<Exported> {
  const folder = requireOption(options, 'to');
  return withStore(store, options, async (opened) => {
    const { reader, archives } = requireComplete(await selectWords(opened.reader(), words, options));
    return exportArchives(reader, archives, folder, options);
  });
}
