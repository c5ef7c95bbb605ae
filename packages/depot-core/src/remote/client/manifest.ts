// Getting the manifest that a head of format 1 names: from the store's copy, by patching that copy, or whole.

import { readFile } from 'node:fs/promises';
import { unlessAbsent } from '../../errors/error.js';
import { isRecoverable } from '../../errors/recoverable.js';
import { writeFileDurably } from '../../host/files.js';
import { withLock } from '../../store/locks.js';
import type { CatalogEntry } from '../format/catalog/entry.js';
import type { Head } from '../format/catalog/head.js';
import { entriesInManifest, manifestOfHead, patchedManifest } from '../format/v1/catalog.js';
import type { Mirror } from '../transport/mirror.js';
import { manifestCacheOf } from '../trust/providers.js';
import type { FetchRun } from './run.js';

/** Nothing if no mirror has it right. The catalog can then still be read from blocks. */
export async function fetchManifest(
  run: FetchRun,
  head: Head,
  mirrors: readonly Mirror[],
): Promise<CatalogEntry[] | undefined> {
  const cache = manifestCacheOf(run.store, head.provider);
  const cached = await readFile(cache).catch(unlessAbsent);
  try {
    const updated =
      cached && (await patchedManifest(cached, head, (file) => run.downloads.get(mirrors.slice(0, 1), file)));
    const text = updated ?? (await run.downloads.get(mirrors, manifestOfHead(head)));
    if (!text) return undefined;
    if (text !== cached && !run.transaction.isReadOnly)
      await withLock(run.store.folder, 'names', run.task, () => writeFileDurably(cache, text));
    return await entriesInManifest(head, text);
  } catch (error) {
    if (!isRecoverable(error)) throw error;
    run.warnOfDetour(error, 'trying blocks');
    return undefined;
  }
}
