import { familyOf, partsOf } from '../archive/path.js';
import { isPattern, matchesPattern } from '../archive/pattern.js';
import { newestFirst } from '../archive/version.js';
import { type Listing, type Listings, type Signature, withListings } from '../project/listings.js';
import { projectOf, type SettingsOptions } from '../request/defaults.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../task/task.js';
import { nearest } from '../text/nearest.js';
import { byPath } from '../text/order.js';

export interface SearchPackagesOptions extends SettingsOptions, NetworkOptions {
  /** Looks only in the store. */
  readonly offline?: boolean | undefined;
}

export interface FoundPackage {
  /** The newest version. */
  readonly path: string;
  /** The path without the version. */
  readonly name: string;
  readonly version: string;
  readonly summary: string | null;
  readonly requires: readonly string[];
  readonly provides: readonly string[];
  /** `null` if no catalog has this version. */
  readonly signedBy: Signature | null;
  readonly inStore: boolean;
}

function foundOf({
  path,
  summary,
  requires = [],
  provides = [],
  signedBy,
  inStore,
}: Omit<Listing, 'urn' | 'size' | 'needs'>): FoundPackage {
  const version = partsOf(path).version ?? '';
  return {
    path,
    name: familyOf(path),
    version,
    summary: summary ?? null,
    requires,
    provides,
    signedBy: signedBy ?? null,
    inStore,
  };
}

const isIn = (text: string, word: string): boolean =>
  isPattern(word) ? matchesPattern(text.toLowerCase(), `*${word}*`) : text.toLowerCase().includes(word);

/**
 * Finds the packages of the store and of the providers that have every word in their name, their summary or
 * the services that they provide. It fetches no package.
 * @example
 * const found = await searchPackages('store', ['greets']);
 */
export async function searchPackages(
  store: StoreRef,
  words: readonly string[],
  options: SearchPackagesOptions = {},
): Promise<FoundPackage[]> {
  const settings = { ...transferOptions(options), offline: options.offline };
  const project = await projectOf(options);
  const wanted = words.flatMap((word) => word.toLowerCase().split(/\s+/));
  const search = async (listings: Listings): Promise<FoundPackage[]> => {
    const pkgs = newestFirst(await listings.pkgs((family) => wanted.every((word) => isIn(family, word))));
    const newest = new Map(pkgs.toReversed().map((path) => [familyOf(path), path]));
    const listed = await mapConcurrently(newest.values(), ARCHIVES_AT_ONCE, listings.glance);
    const all = listed.flatMap((listing) => (listing ? foundOf(listing) : []));
    const found = all.filter(({ name, summary, provides }) =>
      wanted.every((word) => [name, summary ?? '', ...provides].some((text) => isIn(text, word))),
    );
    if (found.length === 0) {
      const similar = nearest(
        wanted.join('_'),
        pkgs.map((path) => partsOf(path).name),
      );
      options.onNote?.(`nothing matches${similar.length > 0 ? `; the nearest: ${similar.join(', ')}` : ''}`);
      if (listings.users.length === 0)
        options.onNote?.('looked only in the store, since there is no provider; "depot provider add" trusts one');
    }
    const inName = ({ name }: FoundPackage): number => wanted.filter((word) => isIn(name, word)).length;
    return found.sort((a, b) => inName(b) - inName(a) || byPath(a, b));
  };
  return withStore(store, options, (opened) => withListings(opened, project, settings, search));
}
