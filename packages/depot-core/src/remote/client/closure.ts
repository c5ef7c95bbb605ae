// Fetching by URN. The URN proves the content, so any mirror will do; it proves no name, so none is bound.

import { canonicalUrn, checkExpansion, readClosure, writeClosure } from '../../archive/closure.js';
import { keyedByPath } from '../../archive/path.js';
import type { Archive, ArchiveReader } from '../../archive/reader.js';
import { DepotError, refuseIfAny } from '../../errors/error.js';
import { archivesOf, requireComplete, type SelectOptions, selectPart, selectsPart } from '../../resolve/selection.js';
import type { Store } from '../../store/store.js';
import { manifestFiles } from '../format/bundle/manifest.js';
import { bareEntry, type CatalogEntry } from '../format/catalog/entry.js';
import { openMirror } from '../transport/locations.js';
import type { Mirror } from '../transport/mirror.js';
import { findProvider, providerNames } from '../trust/providers.js';
import { pullingBlocks } from './blocks.js';
import { originEntryOf } from './catalog-origin.js';
import { bytesOfContent, fetchContent, findManifest } from './content.js';
import { originOf } from './origin.js';
import { Origins } from './origins.js';
import { type FetchRun, type RunOptions, runFetch, type Traffic } from './run.js';

export interface FetchClosureOptions extends SelectOptions, RunOptions {
  /** Folders and URLs. By default the mirrors of all providers. */
  readonly from?: readonly string[] | undefined;
  /** Asks no mirror. */
  readonly offline?: boolean | undefined;
}

export interface FetchedClosure extends Traffic {
  /** The closure's URN or, if only a part of it was selected, the URN of that part. */
  readonly urn: string;
  readonly archives: readonly Archive[];
}

async function storedClosure(run: FetchRun, urn: string): Promise<ArchiveReader | undefined> {
  const closure = await readClosure(urn, run.store.blocks).catch(() => undefined);
  return closure && (await run.absent([...closure.archives.values()])).length === 0 ? closure : undefined;
}

function mirrorsFor(store: Store, options: FetchClosureOptions): Promise<Mirror[]> {
  const ofProviders = (): string[] => providerNames(store).flatMap((user) => findProvider(store, user)?.urls ?? []);
  const locations = options.offline ? [] : (options.from ?? ofProviders());
  return Promise.all([...new Set(locations)].map((location) => openMirror(location, options)));
}

export async function fetchClosure(
  store: Store,
  given: string,
  options: FetchClosureOptions = {},
): Promise<FetchedClosure> {
  const urn = canonicalUrn(given);
  const mirrors = await mirrorsFor(store, options);
  return runFetch(store, options, async (run) => {
    const stored = await storedClosure(run, urn);
    if (!stored && options.offline)
      throw new DepotError('offline', `the store does not have all of ${urn}`, { hint: 'fetch it without --offline' });
    if (!stored && mirrors.length === 0)
      throw new DepotError('no-mirror', 'there is no mirror to fetch from', { hint: 'name one with --from DIR|URL' });
    const blocks = pullingBlocks(run.transaction, mirrors, run.downloads);
    const manifest = stored ? undefined : await findManifest(run, mirrors, manifestFiles(urn));
    const all = keyedByPath(
      manifest ?? [...(stored ?? (await readClosure(urn, blocks))).archives.values()].map(bareEntry),
    );
    const origin = originOf(
      new Map([...all].map(([path, entry]) => [path, originEntryOf(entry)])),
      async (archives) => {
        // Blocks are asked for one by one, so archives that expand without end have to be refused first.
        const beforeBlocks = async (): Promise<void> =>
          checkExpansion(await writeClosure(archives, run.transaction), blocks);
        return fetchContent(run, { mirrors, beforeBlocks }, entriesOf(archives));
      },
    );
    const entriesOf = (archives: readonly Archive[]): CatalogEntry[] =>
      archives.flatMap(({ path }) => all.get(path) ?? []);
    const estimate = (archives: readonly Archive[]): Promise<number> =>
      bytesOfContent(run, { mirrors }, entriesOf(archives));
    const origins = new Origins(run, { locked: { ...origin, estimate } });
    const { archives } = await origins.chooseAndDownload(async (known) => {
      const reader = { ...known.reader, origin: 'the closure' };
      const part = selectsPart(options)
        ? await selectPart(reader, { ...options, onNote: undefined }, known)
        : undefined;
      refuseIfAny([...new Set(part?.missing.flatMap(({ path }) => known.failureOf(path) ?? []))]);
      const chosen = part ? archivesOf(requireComplete(part)) : [...all.values()].map(originEntryOf);
      refuseIfAny([...new Set(chosen.flatMap((archive) => origins.failureOf(archive) ?? []))]);
      return { archives: chosen.map(({ path, urn, size }) => ({ path, urn, size })) };
    });
    const selected = selectsPart(options) ? await writeClosure(archives, run.transaction) : urn;
    if (!options.dryRun) await checkExpansion(selected, blocks);
    run.transaction.keep('closures', selected);
    return { urn: selected, archives, ...(await run.traffic(archives)) };
  });
}
