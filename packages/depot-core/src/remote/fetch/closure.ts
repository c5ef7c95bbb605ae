// Fetching by URN. The URN proves the content, so any mirror will do; it proves no name, so none is bound.
import { canonicalUrn, checkExpansion, readClosure } from '../../archive/closure.js';
import type { Store } from '../../store/store.js';
import { transact } from '../../store/transaction.js';
import { mapConcurrently, startStep } from '../../task.js';
import { Downloads } from '../transport/downloads.js';
import { openMirror, type TransferOptions } from '../transport/locations.js';
import { pullArchive, pullingBlocks } from './blocks.js';

export async function fetchClosure(
  store: Store,
  given: string,
  from: readonly string[],
  options: TransferOptions,
): Promise<string> {
  const urn = canonicalUrn(given);
  const mirrors = await Promise.all(from.map((location) => openMirror(location, options)));
  const downloads = new Downloads(options);
  downloads.onBytes = startStep(options, 'fetching', 'bytes');
  await transact(store, options, async (transaction) => {
    const blocks = pullingBlocks(transaction, mirrors, downloads);
    const closure = await readClosure(urn, blocks);
    await checkExpansion(urn, blocks);
    await mapConcurrently(closure.archives.values(), 8, (archive) => pullArchive(archive, blocks));
    transaction.keep('closures', urn);
  });
  return urn;
}
