// The frame of the commands that change a catalog without publishing anything.
import { existsSync } from 'node:fs';
import { DepotError, usageError } from '../../../errors/error.js';
import type { Store } from '../../../store/store.js';
import { openStorage } from '../../transport/locations.js';
import type { Keys } from '../mirror/keys.js';
import { folderOf } from '../mirror/lock.js';
import { PublishedCatalog } from '../mirror/published-catalog.js';
import type { Signing } from '../mirror/published-key.js';
import { chooseSigning, type SigningOptions } from '../mirror/signing.js';
import { type WritableMirror, type WritingOptions, whileWriting, withWritableMirror } from '../mirror/writable.js';
import { noDepot } from './overview.js';

export interface UpkeepOptions extends WritingOptions, SigningOptions {}

/** Runs `work` on a mirror that exists, under its lock. `signing` is absent if the options name no key. */
export async function atMirror<T>(
  store: Store,
  to: string,
  options: UpkeepOptions,
  work: (mirror: WritableMirror, signing: Signing | undefined) => Promise<T>,
): Promise<T> {
  const storage = await openStorage(to, options);
  const run = async (): Promise<T> => {
    const folder = folderOf(storage);
    if (folder !== undefined && !existsSync(folder)) throw noDepot(storage);
    const signing = await chooseSigning(store, undefined, storage, options);
    return withWritableMirror(store, storage, options, (mirror) => work(mirror, signing));
  };
  return run().catch(whileWriting(storage, 'change'));
}

export function requireKey({ keyFile, gpg }: SigningOptions, what: string): void {
  if (keyFile === undefined && !gpg) throw usageError(`${what} needs the provider's key`, 'add --key FILE or --gpg');
}

export async function openExisting(
  mirror: WritableMirror,
  signing: Signing | undefined,
  handovers?: Keys['handovers'],
): Promise<PublishedCatalog> {
  const catalog = signing && (await PublishedCatalog.open(mirror, signing, handovers));
  if (catalog?.exists) return catalog;
  throw new DepotError('no-catalog', `${signing?.user} has no catalog at ${mirror.location}`, {
    hint: 'check the mirror; "depot publish --adopt" makes a catalog of classic tarballs',
  });
}
