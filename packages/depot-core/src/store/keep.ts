// Keeping content that has no archive name: closures, and generated files.

import { type BlockSource, decodeBytes, encode, parseUrn } from '@eris-depot/eris/node';
import { writeClosure } from '../archive/closure.js';
import type { Archive } from '../archive/reader.js';
import { isUnwritable } from '../errors/error.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, type Task } from '../task/task.js';
import { contentAt, hasAllBlocks, requireWhole } from './content.js';
import type { Store } from './store.js';
import { transact } from './transaction.js';

/** Stores the closure of archives whose content is in the store, and returns its URN. */
export function keepClosure(store: Store, archives: readonly Archive[], task: Task = {}): Promise<string> {
  return transact(store, task, async (transaction) => {
    await mapConcurrently(archives, ARCHIVES_AT_ONCE, (archive) => requireWhole(transaction, archive));
    const urn = await writeClosure(archives, transaction);
    transaction.keep('closures', urn);
    return urn;
  });
}

/** Makes a closure's URN usable here until the next collection. In a read-only or full store it does nothing. */
export async function noteClosure(store: Store, archives: readonly Archive[], task: Task): Promise<void> {
  await transact(store, task, (transaction) => writeClosure(archives, transaction)).catch((error: unknown) => {
    if (!isUnwritable(error)) throw error;
  });
}

/** Copies small files from `source` into the store, so that their URNs can be read later. */
export async function keepFiles(
  store: Store,
  urns: readonly string[],
  source: BlockSource,
  task: Task = {},
): Promise<void> {
  if (urns.length === 0) return;
  const { files } = store.names();
  const areKept = await Promise.all(
    urns.map((urn) => files.has(urn) && hasAllBlocks(store.blocks, contentAt(urn, false))),
  );
  if (areKept.every(Boolean)) return;
  await transact(store, task, async (transaction) => {
    for (const urn of urns) {
      const capability = parseUrn(urn);
      await encode(await decodeBytes(capability, source), transaction, { blockSize: capability.blockSize });
      transaction.keep('files', urn);
    }
  }).catch((error: unknown) => {
    if (!isUnwritable(error)) throw error;
    task.onWarning?.({
      code: 'not-kept',
      message: 'the store cannot be written, so the URNs of generated files cannot be read from it later',
      hint: 'give "depot image" the target itself, and not this ROM map',
    });
  });
}
