import { nearMatches, typedName } from '../archive/lookup.js';
import {
  type ArchiveName,
  type ArchivePath,
  formatArchiveName,
  hasVersion,
  parseArchiveName,
  partsOf,
  typeOf,
} from '../archive/path.js';
import { expandPatterns, isPattern, matchesPattern } from '../archive/pattern.js';
import { type Port, portId } from '../archive/provenance.js';
import { candidatesOf } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import { DepotError, type Detail, shortened } from '../errors/error.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { type Listing, type ListingOptions, type Listings, type Signature, withListings } from '../project/listings.js';
import { readLock } from '../project/lock-file.js';
import { provenanceOf } from '../project/provenance.js';
import { machineFor, projectOf, type SettingsOptions, withDefaults } from '../request/defaults.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';
import { buildsOf, reachedFrom } from '../resolve/about.js';
import { archesFor } from '../resolve/selection.js';
import type { Store } from '../store/store.js';

export interface DescribePackageOptions extends SettingsOptions, NetworkOptions {
  /** The arch that the sizes are for. By default the project's or the board's, or else the first that is built. */
  readonly arch?: string | undefined;
  /** A Genode checkout, whose recipes tell the ports that nothing else does. By default `$GENODE_DIR`. */
  readonly genode?: string | undefined;
  /** Looks only in the store. */
  readonly offline?: boolean | undefined;
}

export interface PackageInfo {
  readonly path: string;
  readonly urn: string;
  readonly summary: string | null;
  /** In the store and in the catalog, newest first. */
  readonly versions: readonly string[];
  /** Those for which all its binaries exist. */
  readonly arches: readonly string[];
  readonly requires: readonly string[];
  readonly provides: readonly string[];
  /** What it lists directly. */
  readonly needs: readonly string[];
  /** Its own or, of a pkg, those of all that it lists: an SPDX expression where that is certain, or else the text. */
  readonly licences: readonly string[];
  /** The ports that those archives were made with, as far as they are known. */
  readonly ports: readonly Port[];
  /** The sizes are those of its closure of binaries for this arch or, if this is `null`, of its sources. */
  readonly arch: string | null;
  /** Bytes on disk. */
  readonly size: number;
  /** The bytes that a fetch into this store would move, or `null` if a part cannot be had. */
  readonly download: number | null;
  /** `null` if no catalog has it. */
  readonly signedBy: Signature | null;
  readonly inStore: boolean;
}

/** A pkg may be named by its last element alone, or by a pattern, if only one fits. */
async function nameOf(listings: Listings, word: string): Promise<ArchiveName> {
  if (word.includes('/') && !isPattern(word)) return parseArchiveName(word);
  const isShort = !word.includes('/');
  const pkgs = await listings.pkgs((family) =>
    matchesPattern(family, isShort ? `*/pkg/${word}` : word.split('/').slice(0, 3).join('/')),
  );
  const known = listings.reader;
  if (isShort && !isPattern(word) && !pkgs.some((path) => partsOf(path).name === word)) return typedName(known, word);
  const matches = expandPatterns(candidatesOf(known), [isShort ? `*/pkg/${word}` : word], known.origin);
  if (matches.length === 1) return parseArchiveName(matches[0] ?? '');
  throw new DepotError('ambiguous-archive', `"${word}" fits ${matches.length} archives`, {
    details: shortened(matches.map((path): Detail => ['fits', path])),
    hint: 'name one of them',
  });
}

async function absent(listings: Listings, name: ArchiveName, offline: boolean | undefined): Promise<DepotError> {
  const text = formatArchiveName({ ...name, arch: name.type === 'pkg' ? undefined : name.arch });
  const untold = name.version === undefined && hasVersion(name.type) && (await listings.whyNoVersion(text));
  if (untold) return new DepotError(untold.code, untold.message, untold);
  const hasProvider = !offline && listings.users.includes(name.user);
  await listings.pkgs();
  const where = hasProvider ? `the store or the catalog of ${name.user}` : 'the store';
  return new DepotError('missing-archive', `${text} is not in ${where}`, {
    details: nearMatches(listings.reader, text),
    hint:
      hasProvider || offline
        ? '"depot search" finds packages'
        : `${name.user} is no provider yet; see "depot provider add"`,
  });
}

async function bytesToFetch(
  store: Store,
  listings: Listings,
  path: ArchivePath,
  arch: string | undefined,
  options: ListingOptions,
): Promise<number | undefined> {
  if (options.offline) return undefined;
  const { fetchNames } = await import('../remote/client/names.js');
  const project = { providers: listings.providers, locked: listings.reader.archives };
  const choice = arch === undefined ? {} : { arches: [arch], binary: true };
  const quiet = { onNote: undefined, onWarning: undefined };
  return (
    await fetchNames(store, [path], {
      ...options,
      ...quiet,
      ...choice,
      project,
      dryRun: true,
      withoutUrns: true,
    }).catch(ignoreRecoverable)
  )?.download;
}

/**
 * Describes an archive of the store or of a provider's catalog. It fetches no package.
 * @example
 * const { summary, versions, download } = await describePackage('store', 'ada/pkg/greeter');
 */
export async function describePackage(
  store: StoreRef,
  archive: string,
  options: DescribePackageOptions = {},
): Promise<PackageInfo> {
  const withSources = ['src', 'api'].includes(archive.split('/')[1] ?? '');
  const settings = { ...transferOptions(options), offline: options.offline, withSources };
  const project = await projectOf(options);
  const machine = options.settingsFrom === undefined ? {} : await machineFor({}, project, false);
  const describe = async (opened: Store, listings: Listings): Promise<PackageInfo> => {
    const name = await nameOf(listings, archive);
    const family = formatArchiveName({
      ...name,
      arch: name.type === 'pkg' ? undefined : name.arch,
      version: undefined,
    });
    const versions = newestFirst(await listings.versionsOf(family));
    // A classic provider may have a version that nothing lists.
    const path =
      name.version === undefined && hasVersion(name.type)
        ? versions[0]
        : ([family, name.version].filter(Boolean).join('/') as ArchivePath);
    if (path === undefined || !(await listings.find(path, true))) throw await absent(listings, name, options.offline);

    const reached = await reachedFrom(path, (other) => listings.find(other, other === path));
    const builds = await buildsOf(reached, listings.find, () => true);
    const asked = options.arch ?? (name.type === 'pkg' ? name.arch : undefined);
    const [usual] = archesFor(
      listings.reader,
      asked ? { arches: [asked] } : machine.arch ? { arches: [machine.arch] } : { board: machine.board },
    );
    const build = builds.find(({ arch }) => arch === (usual ?? 'x86_64')) ?? builds[0];
    if (asked !== undefined && build?.arch !== asked) options.onNote?.(`${path} lacks binaries for ${asked}`);
    const measured = name.type === 'pkg' ? build : undefined;
    const parts = measured?.archives ?? [...reached.values()];
    if (parts.some((part) => part?.isEstimate))
      options.onNote?.(
        'without a catalog only the sizes of tarballs are known, so it takes more room on disk than shown',
      );
    const isHere = parts.every((part) => part?.inStore);
    const download = isHere ? 0 : await bytesToFetch(opened, listings, path, measured?.arch, settings);

    const listed = name.type === 'pkg' ? [...reached.values(), ...parts] : [reached.get(path)];
    const told = new Map(
      listed.flatMap((part) =>
        part && (part.path === path || typeOf(part.path) !== 'api') ? [[part.path, part] as const] : [],
      ),
    );
    const lock = project && (await readLock(project.folder));
    const asking = { ...(await withDefaults(options, ['genode'])), lock, told };
    const provenance = [...(await provenanceOf(opened, listings.reader, [...told.keys()].sort(), asking)).values()];
    const ports = new Map(provenance.flatMap((known) => known.ports ?? []).map((port) => [portId(port), port]));

    const { urn, summary, requires = [], provides = [], needs, signedBy, inStore } = reached.get(path) as Listing;
    return {
      path,
      urn,
      summary: summary ?? null,
      versions: newestFirst([...new Set([...versions, path])]).flatMap((other) => partsOf(other).version ?? []),
      arches: name.type !== 'pkg' && name.arch ? [name.arch] : builds.map(({ arch }) => arch),
      requires,
      provides,
      needs,
      licences: [...new Set(provenance.flatMap(({ licence }) => licence ?? []))],
      ports: [...ports.values()],
      arch: measured?.arch ?? null,
      size: parts.reduce((sum, part) => sum + (part?.size ?? 0), 0),
      download: download ?? null,
      signedBy: signedBy ?? null,
      inStore,
    };
  };
  return withStore(store, options, (opened) => withListings(opened, project, settings, (all) => describe(opened, all)));
}
