// Fetching by URN. The URN proves the content, so any mirror will do; it proves no name, so none is bound.

import { canonicalUrn, checkExpansion, readClosure, writeClosure } from '../../archive/closure.js';
import type { Archive, ArchiveReader } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import { isRecoverable } from '../../errors/recoverable.js';
import { archivesOf, requireComplete, type SelectOptions, selectPart, selectsPart } from '../../resolve/selection.js';
import type { Store } from '../../store/store.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, startStep } from '../../task/task.js';
import { type Manifest, readManifest } from '../bundle/manifest.js';
import { closureManifest, MANIFEST_FILE_BYTES } from '../bundle/manifest-file.js';
import { openMirror, type TransferOptions } from '../transport/locations.js';
import type { Mirror } from '../transport/mirror.js';
import { findProvider, providerNames } from '../trust/providers.js';
import { pullArchive, pullingBlocks } from './blocks.js';
import { fetchBundles } from './bundles.js';
import { previewReader } from './preview.js';
import { type FetchRun, runFetch, type Traffic } from './run.js';

export interface FetchClosureOptions extends SelectOptions, TransferOptions {
  /** Folders and URLs. By default the mirrors of all providers. */
  readonly from?: readonly string[] | undefined;
}

export interface FetchedClosure extends Traffic {
  /** That of the part which was selected, if it was not the whole. */
  readonly urn: string;
  readonly archives: readonly Archive[];
}

async function findManifest(run: FetchRun, urn: string, mirrors: readonly Mirror[]): Promise<Manifest | undefined> {
  const { name, unpack } = closureManifest(urn);
  const accept = async (sealed: Uint8Array): Promise<Manifest> =>
    readManifest(urn, await unpack(sealed), run.transaction);
  const request = { name, what: 'the list of bundles', maxBytes: MANIFEST_FILE_BYTES, fresh: true, accept };
  return run.downloads.get(mirrors, request).catch((error: unknown) => {
    if (!isRecoverable(error)) throw error;
    // A mirror that cannot be reached, or that has blocks only, speaks for itself when it is asked for one.
    if (error.code !== 'transfer-failed') run.warnOfDetour(error, 'trying blocks');
    return undefined;
  });
}

async function storedClosure(run: FetchRun, urn: string): Promise<ArchiveReader | undefined> {
  if (!run.store.names().closures.has(urn)) return undefined;
  const closure = await readClosure(urn, run.store.blocks).catch(() => undefined);
  return closure && (await run.absent([...closure.archives.values()])).length === 0 ? closure : undefined;
}

export async function fetchClosure(
  store: Store,
  given: string,
  options: FetchClosureOptions = {},
): Promise<FetchedClosure> {
  const urn = canonicalUrn(given);
  const locations = options.from ?? providerNames(store).flatMap((user) => findProvider(store, user)?.urls ?? []);
  const mirrors = await Promise.all([...new Set(locations)].map((location) => openMirror(location, options)));
  return runFetch(store, options, async (run) => {
    const stored = await storedClosure(run, urn);
    if (!stored && mirrors.length === 0)
      throw new DepotError('no-mirror', 'there is no mirror to fetch from', { hint: 'name one with --from DIR|URL' });
    const blocks = pullingBlocks(run.transaction, mirrors, run.downloads);
    const manifest = stored ? undefined : await findManifest(run, urn, mirrors);
    const { archives: all } = stored ?? manifest ?? (await readClosure(urn, blocks));

    /** Brings in the closure `selected`, and says whether any of its archives were absent. */
    const complete = async (selected: string, archives: readonly Archive[]): Promise<boolean> => {
      const absent = await run.absent(archives);
      if (manifest) await fetchBundles(run, manifest, mirrors, absent);
      const rest = await run.absent(absent);
      if (rest.length > 0) run.downloads.onBytes = startStep(options, 'fetching blocks', 'bytes');
      await checkExpansion(selected, blocks);
      await mapConcurrently(rest, ARCHIVES_AT_ONCE, async (archive) =>
        run.arrive(archive, await pullArchive(archive, blocks)),
      );
      return absent.length > 0;
    };
    const keep = async (selected: string, archives: readonly Archive[]): Promise<FetchedClosure> => {
      run.transaction.keep('closures', selected);
      return { urn: selected, archives, ...(await run.traffic(archives)) };
    };

    if (!selectsPart(options)) {
      await complete(urn, [...all.values()]);
      return keep(urn, [...all.values()]);
    }
    // The lists of the archives that arrive may change the selection.
    const reader = previewReader(run, 'the closure', all);
    for (;;) {
      const archives = archivesOf(requireComplete(await selectPart(reader, { ...options, onNote: undefined })));
      const part = await writeClosure(archives, run.transaction);
      if (!(await complete(part, archives))) return keep(part, archives);
    }
  });
}
