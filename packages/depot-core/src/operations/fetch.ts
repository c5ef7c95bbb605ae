import { canonicalUrn, isUrn } from '../archive/closure.js';
import { briefly, type Fault, usageError } from '../errors/error.js';
import { localVersionsAt } from '../project/local-versions.js';
import { fetchClosure } from '../remote/client/closure.js';
import { type FetchedNames, fetchNames, type Request } from '../remote/client/names.js';
import { fetchListed, selectedClosureFile } from '../request/closure-file.js';
import { selectionDefaults } from '../request/defaults.js';
import { bytesOf, refuseTogether } from '../request/options.js';
import { pointedToInstall } from '../request/pointers.js';
import { expandScenario, type SelectionOptions, scenarioFileOf, selectOptions } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';
import { selectsPart } from '../resolve/selection.js';
import { noteClosure } from '../store/keep.js';

export interface FetchArchivesOptions extends SelectionOptions, NetworkOptions {
  /** Mirrors, in place of the providers' own: folders or URLs. */
  readonly from?: readonly string[] | undefined;
  /** Rebinds names that the store has with other content. */
  readonly replace?: boolean | undefined;
  /** Takes classic tarballs with links that lead out of them. */
  readonly force?: boolean | undefined;
  /** The size that a classic tarball may have, from 1M to 2G. By default 256M. */
  readonly maxSize?: string | number | undefined;
  /** Says what would be downloaded, and brings nothing into the store. */
  readonly dryRun?: boolean | undefined;
  /** Asks no mirror. A name without a version means the newest in the store. */
  readonly offline?: boolean | undefined;
}

export interface FetchResult {
  /** The closure of what arrived whole. */
  readonly urn: string;
  /** How many archives that closure has. */
  readonly archives: number;
  /** Bytes that came from mirrors. */
  readonly moved: number;
  /** The bytes that a dry run finds it would take to fetch; otherwise `moved`. */
  readonly download: number;
  /** The archives that the store lacked, or in a dry run lacks. */
  readonly added: readonly string[];
  /** Bytes that the store had already. */
  readonly reused: number;
  /** The names that could not be fetched, where others could. */
  readonly failed: readonly (Fault & { readonly name: string })[];
}

function tarballLimit({ maxSize }: FetchArchivesOptions): number | undefined {
  const bytes = bytesOf('maxSize', maxSize);
  if (bytes !== undefined && (bytes < 2 ** 20 || bytes > 2 ** 31)) throw usageError('--max-size takes 1M to 2G');
  return bytes;
}

/**
 * Gets a closure by its URN from any mirror, or archives by name from their providers.
 * @example
 * const { urn } = await publishArchives('store', ['ada/pkg/greeter'], { arch: ['x86_64'], to: 'mirror' });
 * const { moved } = await fetchArchives('other-store', [urn], { from: ['mirror'] });
 */
export async function fetchArchives(
  store: StoreRef,
  selected: readonly string[],
  given: FetchArchivesOptions = {},
): Promise<FetchResult> {
  const file = await selectedClosureFile(selected);
  const words = file ? [file.urn] : selected;
  const options = await selectionDefaults(words, given);
  const { from, replace, force, dryRun, offline, onNote, onProblem } = options;
  refuseTogether(options, 'offline', 'from');
  refuseTogether(options, 'offline', 'replace');
  const urn = words.find(isUrn);
  if (urn !== undefined && words.length > 1) throw usageError('a closure URN has to be the only thing fetched');
  const isScenario = scenarioFileOf(words, options) !== undefined;
  const request: Request = isScenario
    ? async (chooser) => expandScenario(await chooser.withAllNames(), words, options)
    : words;
  const maxBytes = tarballLimit(options);
  const settings = {
    ...selectOptions(options),
    ...transferOptions(options),
    from,
    replace,
    force,
    maxBytes,
    dryRun,
    offline,
    localVersions: localVersionsAt(options.settingsFrom ?? '.'),
  };
  const fetched: FetchedNames = await withStore(store, options, async (opened) => {
    if (urn === undefined) return fetchNames(opened, request, settings);
    // Providers know a lock file's archives, but nobody has published its closure.
    const lock = from || dryRun || selectsPart(settings) ? undefined : file?.lock;
    const listed = lock ? await fetchListed(opened, lock, options) : 0;
    if (lock) await noteClosure(opened, [...lock.archives.values()], options);
    const closure = await fetchClosure(opened, urn, settings);
    return { ...closure, moved: closure.moved + listed, download: closure.download + listed, failures: [] };
  }).catch(async (error: unknown) => {
    throw await pointedToInstall(error, words, options);
  });

  const { archives, moved, download, added, reused, failures } = fetched;
  if (urn !== undefined && !dryRun && fetched.urn !== canonicalUrn(urn))
    onNote?.('only a part of the closure was selected; the store keeps it under the URN that is printed');
  if (urn !== undefined && !dryRun)
    onNote?.('use the archives by this URN, or take in their names with "depot add URN"');
  for (const { name, error } of failures) onProblem?.(await pointedToInstall(error, [name], options));
  if (failures.length > 0 && !isScenario && !dryRun)
    for (const word of words)
      onNote?.(`${failures.some(({ name }) => name === word) ? 'failed ' : 'fetched'}  ${word}`);
  const failed = failures.map(({ name, error }) => ({ name, ...briefly(error) }));
  return { urn: fetched.urn, archives: archives.length, moved, download, added, reused, failed };
}
