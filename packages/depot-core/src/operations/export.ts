import { type ArchivePath, partsOf } from '../archive/path.js';
import { writeProviderFiles } from '../classic-tools/provider-files.js';
import { WrittenFiles } from '../host/written-files.js';
import { hashOfArchive, hasOwnHash, writeHashFiles } from '../recipe/hash-files.js';
import { withExistingDebug } from '../request/companions.js';
import { requireOption } from '../request/options.js';
import { settleRelease } from '../request/release.js';
import type { SelectionOptions } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { requireComplete } from '../resolve/selection.js';
import { type Exported, type ExportOptions, exportArchives } from '../store/export.js';

export interface ExportDepotOptions extends SelectionOptions, ExportOptions {
  /** The depot folder. It may hold other archives. By default `depot` in the project. */
  readonly to?: string | undefined;
}

export interface ExportDepotResult extends Exported {
  /** The depot folder. */
  readonly path: string;
}

/**
 * Writes archives, with all that they depend on, as a classic depot folder: with their `.hash` files, and the `pubkey`
 * and `download` of those of their providers that the store trusts.
 * @example
 * const { written } = await exportDepot('store', ['ada/pkg/greeter'], { arch: ['x86_64'], to: 'exported' });
 */
export async function exportDepot(
  store: StoreRef,
  selected: readonly string[],
  given: ExportDepotOptions = {},
): Promise<ExportDepotResult> {
  const settled = await settleRelease(selected, given);
  const { options, defaultPlace } = settled;
  const path = options.to ?? defaultPlace('depot') ?? requireOption(options, 'to');
  return withStore(store, options, async (opened) => {
    const selection = await settled.select(opened);
    const { reader, archives } = requireComplete(
      options.debug ? await withExistingDebug(opened, selection, options) : selection,
    );
    const hashes = new Map<ArchivePath, string>();
    const exported = await exportArchives(reader, archives, path, options, {
      record: new WrittenFiles(opened.folder, path),
      onDecoded(archive: ArchivePath, folder: string): void {
        if (hasOwnHash(archive)) hashes.set(archive, hashOfArchive(archive, folder));
      },
    });
    writeHashFiles(path, exported.written, exported.unchanged, hashes);
    await writeProviderFiles(opened, new Set(archives.map((archive) => partsOf(archive).user)), path, options);
    return { ...exported, path };
  });
}
