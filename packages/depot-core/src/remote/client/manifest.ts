// Getting the manifest that a head of format 1 names: from the store's copy, by patching that copy, or whole.
import { readFile } from 'node:fs/promises';
import { DepotError, unlessAbsent } from '../../errors/error.js';
import { ignoreRecoverable, isRecoverable } from '../../errors/recoverable.js';
import { writeFileDurably } from '../../host/files.js';
import { withLock } from '../../store/locks.js';
import { requireListing } from '../format/bundle/manifest.js';
import { applyPatch } from '../format/bundle/patch.js';
import { sha256 } from '../format/bundle/seal.js';
import type { CatalogEntry } from '../format/catalog/entry.js';
import { format1File, MANIFEST_FILE_BYTES, MANIFEST_TEXT_BYTES, parseFormat1Manifest } from '../format/v1/format-1.js';
import type { Mirror } from '../transport/mirror.js';
import type { Head } from '../trust/head.js';
import { manifestCacheOf } from '../trust/providers.js';
import type { FetchRun } from './run.js';

/** Each patch is a round trip, so a client that is further behind is better off with the whole. */
const MOST_PATCHES = 8;

async function patched(
  run: FetchRun,
  cached: Uint8Array,
  hash: string,
  mirror: Mirror,
): Promise<Uint8Array | undefined> {
  let text: Uint8Array | undefined = cached;
  for (let step = 0; text && sha256(text) !== hash; step++) {
    if (step === MOST_PATCHES) return undefined;
    const base: Uint8Array = text;
    const { name, unpack } = format1File(sha256(base), '.next');
    const accept = async (sealed: Uint8Array): Promise<Uint8Array> =>
      applyPatch(base, await unpack(sealed), MANIFEST_TEXT_BYTES);
    text = await run.downloads.get([mirror], { name, maxBytes: MANIFEST_FILE_BYTES, accept }).catch(ignoreRecoverable);
  }
  return text;
}

/** Nothing if no mirror has it right. The catalog can then still be read from blocks. */
export async function fetchManifest(
  run: FetchRun,
  { provider, manifest = '', catalog = '' }: Head,
  mirrors: readonly Mirror[],
): Promise<CatalogEntry[] | undefined> {
  const cache = manifestCacheOf(run.store, provider);
  const cached = await readFile(cache).catch(unlessAbsent);
  const { name, unpack } = format1File(manifest, '');
  const accept = async (sealed: Uint8Array): Promise<Uint8Array> => {
    const text = await unpack(sealed);
    if (sha256(text) !== manifest) throw new DepotError('altered-file', 'it is not the one that was signed');
    return text;
  };
  const request = { name, what: 'the list of bundles', maxBytes: MANIFEST_FILE_BYTES, accept };
  try {
    const updated = cached && mirrors[0] && (await patched(run, cached, manifest, mirrors[0]));
    const text = updated ?? (await run.downloads.get(mirrors, request));
    if (!text) return undefined;
    if (text !== cached) await withLock(run.store.folder, 'names', run.task, () => writeFileDurably(cache, text));
    return await requireListing(catalog, parseFormat1Manifest(text));
  } catch (error) {
    if (!isRecoverable(error)) throw error;
    run.warnOfDetour(error, 'trying blocks');
    return undefined;
  }
}
