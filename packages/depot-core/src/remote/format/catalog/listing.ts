// What the manifests of both formats have in common: their limits, and the check of their rows against a URN.

import type { BlockSink } from '@eris-depot/eris/node';
import { writeClosure } from '../../../archive/closure.js';
import { keyedByPath } from '../../../archive/path.js';
import { DepotError } from '../../../errors/error.js';
import { type CatalogEntry, check } from './entry.js';

export const MANIFEST_FILE_BYTES = 16 * 2 ** 20;
export const MANIFEST_TEXT_BYTES = 64 * 2 ** 20;

/** Refuses entries that are not those of the closure or the catalog `urn`. */
export async function requireListing(urn: string, entries: CatalogEntry[], sink?: BlockSink): Promise<CatalogEntry[]> {
  check(keyedByPath(entries).size === entries.length);
  if ((await writeClosure(entries)) !== urn)
    throw new DepotError('wrong-content', 'it lists other archives than the URN stands for');
  if (sink) await writeClosure(entries, sink);
  return entries;
}
