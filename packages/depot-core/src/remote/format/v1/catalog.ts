// Format 1, which the first release published. Nothing writes it any more, and all that is known of it is in this folder.
//
// Its head names one index of all archives in blocks/, and a manifest that lists them with their bundles. This file
// gets that manifest, and manifest.ts reads it as entries of format 2, so that the rest of the source sees only those.
// A `Bundle` of such an entry has `format: 1`, and bundle.ts names and opens it. upgrade.ts serves a publisher who goes
// on from format 1, and files.ts says which of its files a prune has to keep.

import { DepotError } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import type { CatalogEntry } from '../catalog/entry.js';
import type { Head } from '../catalog/head.js';
import { MANIFEST_FILE_BYTES, MANIFEST_TEXT_BYTES, requireListing } from '../catalog/listing.js';
import { applyPatch } from '../encoding/patch.js';
import { sha256 } from '../encoding/seal.js';
import { format1File, parseFormat1Manifest } from './manifest.js';

/** Each patch is a round trip, so a client that is further behind is better off with the whole. */
const MOST_PATCHES = 8;

/** Gives what `accept` makes of a mirror's file, or nothing if there is none. */
export type GetFile = (file: {
  name: string;
  what?: string;
  maxBytes: number;
  accept(bytes: Uint8Array): Promise<Uint8Array>;
}) => Promise<Uint8Array | undefined>;

/** The text of a head's manifest from that of an earlier head, if the mirror has the patches between them. */
export async function patchedManifest(
  earlier: Uint8Array,
  { manifest }: Head,
  get: GetFile,
): Promise<Uint8Array | undefined> {
  let text: Uint8Array | undefined = earlier;
  for (let step = 0; text && sha256(text) !== manifest; step++) {
    if (step === MOST_PATCHES) return undefined;
    const base: Uint8Array = text;
    const { name, unpack } = format1File(sha256(base), '.next');
    const accept = async (sealed: Uint8Array): Promise<Uint8Array> =>
      applyPatch(base, await unpack(sealed), MANIFEST_TEXT_BYTES);
    text = await get({ name, maxBytes: MANIFEST_FILE_BYTES, accept }).catch(ignoreRecoverable);
  }
  return text;
}

/** The file of a head's manifest. `accept` gives its text. */
export function manifestOfHead({ manifest = '' }: Head): Parameters<GetFile>[0] {
  const { name, unpack } = format1File(manifest, '');
  const accept = async (sealed: Uint8Array): Promise<Uint8Array> => {
    const text = await unpack(sealed);
    if (sha256(text) !== manifest) throw new DepotError('altered-file', 'it is not the one that was signed');
    return text;
  };
  return { name, what: 'the list of bundles', maxBytes: MANIFEST_FILE_BYTES, accept };
}

export const entriesInManifest = ({ catalog = '' }: Head, text: Uint8Array): Promise<CatalogEntry[]> =>
  requireListing(catalog, parseFormat1Manifest(text));
