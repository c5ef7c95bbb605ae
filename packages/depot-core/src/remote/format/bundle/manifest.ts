// A manifest tells in one request what a closure holds, and which bundles carry it. Its names and URNs are checked
// against the closure's URN. The rest only guides a fetch, and is never believed.

import type { BlockSink } from '@eris-depot/eris/node';
import { type CatalogEntry, check, jsonOf, listOf, parseEntry } from '../catalog/entry.js';
import { MANIFEST_TEXT_BYTES, requireListing } from '../catalog/listing.js';
import { compress, type Effort, expand, LEVELS } from '../encoding/codec.js';
import { derive, inBundles, seal, unseal } from '../encoding/seal.js';
import { format1File, parseFormat1Manifest } from '../v1/manifest.js';

export interface ManifestFile {
  readonly name: string;
  /** Refuses a manifest that lists other archives than the URN stands for. `sink` gets the blocks of the closure's index. */
  read(file: Uint8Array, sink?: BlockSink): Promise<CatalogEntry[]>;
}

/** Stands for a closure in the names of files. It does not give the URN away. */
export const closureId = (urn: string): string => derive(2, 'manifest name', [urn]).toString('hex', 0, 16);

export const manifestName = (id: string): string => `${inBundles(Buffer.from(id, 'hex'))}.manifest`;

/** Where a closure's manifest may be, in format 2 and in format 1. */
export function manifestFiles(urn: string): [ManifestFile, ManifestFile] {
  const read: ManifestFile['read'] = async (file, sink) => {
    const root = jsonOf(await expand(unseal(derive(2, 'manifest key', [urn]), file), MANIFEST_TEXT_BYTES));
    check(root.format === 2);
    return requireListing(urn, listOf(root.archives, parseEntry), sink);
  };
  const { name, unpack } = format1File(urn, '.manifest');
  return [
    { name: manifestName(closureId(urn)), read },
    { name, read: async (file, sink) => requireListing(urn, parseFormat1Manifest(await unpack(file)), sink) },
  ];
}

export function formatManifest(entries: readonly CatalogEntry[]): Buffer {
  const archives = entries.map(({ path, urn, size, needs, pieces, classicBytes, bundles }) =>
    parseEntry({ path, urn, size, needs, pieces, classicBytes, bundles }),
  );
  return Buffer.from(JSON.stringify({ format: 2, archives }));
}

export async function packManifest(urn: string, text: Uint8Array, effort: Effort): Promise<Uint8Array> {
  return seal(manifestName(closureId(urn)), derive(2, 'manifest key', [urn]), await compress(text, LEVELS[effort]));
}
