import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DepotError, type Detail, usageError } from '../errors/error.js';
import { publicLocation } from '../remote/transport/locations.js';
import { trustProvider, trustUnsigned } from '../remote/trust/add-provider.js';
import { mirrorUrls, readProviderFolder } from '../remote/trust/addresses.js';
import { followToOffered } from '../remote/trust/next-key.js';
import { keysWithFingerprints, offeredKey, parseFingerprint } from '../remote/trust/offered-key.js';
import { findProvider, requireUser } from '../remote/trust/providers.js';
import { keysOf, type Pubkey, readKeyFile, readPubkey } from '../remote/trust/pubkey.js';
import { refuseTogether, refuseWithout } from '../request/options.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

/** A key that a mirror offers as its provider's. */
export interface OfferedKey {
  readonly user: string;
  /** The address of the file. */
  readonly source: string;
  readonly fingerprints: readonly string[];
}

export interface AddProviderOptions extends NetworkOptions {
  /** With a user's name: its mirrors. */
  readonly url?: readonly string[] | undefined;
  /** With a user's name: the file with its public key. By default the key is taken from a mirror. */
  readonly pubkey?: string | undefined;
  /** Trusts only the keys with these fingerprints, which have to be there. */
  readonly fingerprint?: readonly string[] | undefined;
  /** Decides on a key from a mirror for which no fingerprint is given. Without it such a key is refused. */
  readonly confirm?: ((offered: OfferedKey) => boolean | Promise<boolean>) | undefined;
  /** Takes the provider's names with no signature. */
  readonly unsigned?: boolean | undefined;
  /** Trusts this key, or none, in place of the one that the provider has. */
  readonly replace?: boolean | undefined;
}

export interface AddedProvider {
  readonly user: string;
  /** None for an unsigned provider. */
  readonly fingerprints: readonly string[];
  /** Without any user or password. */
  readonly urls: readonly string[];
}

function pubkeyIn(folder: string): string {
  if (existsSync(join(folder, 'pubkey'))) return join(folder, 'pubkey');
  throw new DepotError('no-such-file', `there is no file ${join(folder, 'pubkey')}`, {
    hint: "get the provider's key; one that has none can be added only with --unsigned",
  });
}

async function confirmed(
  store: StoreRef,
  user: string,
  pubkey: Pubkey,
  source: string,
  options: AddProviderOptions,
): Promise<Pubkey> {
  const { fingerprints } = pubkey;
  const trusted = await withStore(store, options, async (opened) => findProvider(opened, user)?.fingerprints ?? []);
  const isKnown = trusted.length > 0 && trusted.every((known) => fingerprints.includes(known));
  if (isKnown && (!options.replace || trusted.length === fingerprints.length)) return keysOf(pubkey, trusted);
  if (await options.confirm?.({ user, source, fingerprints })) return pubkey;
  throw new DepotError('unconfirmed-key', `the key at ${source} is not confirmed as that of ${user}`, {
    details: fingerprints.map((fingerprint): Detail => ['fingerprint', fingerprint]),
    hint: `get the fingerprint from ${user} in another way, and give it with --fingerprint`,
  });
}

/**
 * Trusts a key for a user's names. `provider` is that user, or a folder of that name with `pubkey` and `download`.
 * @example
 * await addProvider('store', 'ada', { url: ['https://example.org/depot'], pubkey: 'keys/pubkey' });
 */
export async function addProvider(
  store: StoreRef,
  provider: string,
  options: AddProviderOptions = {},
): Promise<AddedProvider> {
  const { url, unsigned } = options;
  refuseWithout(options, ['pubkey'], 'url');
  refuseTogether(options, 'unsigned', 'pubkey');
  refuseTogether(options, 'unsigned', 'fingerprint');
  if (url?.length === 0) throw usageError('--url names no mirror');
  const wanted = options.fingerprint?.map(parseFingerprint) ?? [];
  const transfer = transferOptions(options);
  const source = url ? { user: provider, urls: mirrorUrls(url) } : await readProviderFolder(provider);
  const { user, urls } = source;
  requireUser(user);

  const chooseKey = async (): Promise<Pubkey> => {
    const file = url ? options.pubkey : pubkeyIn(provider);
    const { pubkey, source: from } =
      file === undefined
        ? await offeredKey(user, urls, transfer)
        : { pubkey: await readPubkey(readKeyFile(file), file), source: file };
    const named = wanted.length > 0 ? keysWithFingerprints(pubkey, wanted, from) : undefined;
    if (file !== undefined) return named ?? pubkey;
    if (!options.replace)
      await withStore(store, options, (opened) => followToOffered(opened, source, named ?? pubkey, transfer));
    return named ?? confirmed(store, user, pubkey, from, options);
  };
  const pubkey = unsigned ? undefined : await chooseKey();
  const { fingerprints } = await withStore(store, options, (opened) =>
    pubkey ? trustProvider(opened, source, pubkey, options) : trustUnsigned(opened, source, options),
  );
  return { user, fingerprints, urls: urls.map(publicLocation) };
}
