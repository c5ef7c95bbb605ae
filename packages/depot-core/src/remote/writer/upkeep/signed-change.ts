// The frame of the commands that change a catalog without publishing anything.
import { existsSync } from 'node:fs';
import { DepotError, usageError } from '../../../errors/error.js';
import type { Store } from '../../../store/store.js';
import { openStorage } from '../../transport/locations.js';
import type { Keys } from '../mirror/keys.js';
import { folderOf } from '../mirror/lock.js';
import { PublishedCatalog } from '../mirror/published-catalog.js';
import { chooseSigning, type Signing, type SigningOptions } from '../mirror/signing.js';
import { type Site, type SiteOptions, whileWriting, withSite } from '../mirror/site.js';
import { noDepot } from './source.js';

export interface UpkeepOptions extends SiteOptions, SigningOptions {}

/** Runs `work` on a target that exists, under its lock. `signing` is absent if the options name no key. */
export async function atTarget<T>(
  store: Store,
  to: string,
  options: UpkeepOptions,
  work: (site: Site, signing: Signing | undefined) => Promise<T>,
): Promise<T> {
  const target = await openStorage(to, options);
  const run = async (): Promise<T> => {
    const folder = folderOf(target);
    if (folder !== undefined && !existsSync(folder)) throw noDepot(target);
    const signing = await chooseSigning(store, undefined, target, { ...options, anyKey: true });
    return withSite(store, target, options, (site) => work(site, signing));
  };
  return run().catch(whileWriting(target, 'change'));
}

export function requireKey({ keyFile, gpg }: SigningOptions, what: string): void {
  if (keyFile === undefined && !gpg) throw usageError(`${what} needs the provider's key`, 'add --key FILE or --gpg');
}

export async function openExisting(
  site: Site,
  signing: Signing | undefined,
  handovers?: Keys['handovers'],
): Promise<PublishedCatalog> {
  const catalog = signing && (await PublishedCatalog.open(site, signing, handovers));
  if (catalog?.exists) return catalog;
  throw new DepotError('no-catalog', `${signing?.user} has no catalog at ${site.target.location}`, {
    hint: 'check the target; "depot publish --adopt" makes a catalog of classic tarballs',
  });
}
