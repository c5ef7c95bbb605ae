// Deciding to trust a provider: comparing its key with the one known, and recording it.
import { DepotError } from '../../errors/error.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import { mirrorUrls } from './addresses.js';
import { findProvider, haveSameKeys, keyIdOf, type Provider, requireUser, setProvider } from './providers.js';
import { isRevoked, type Pubkey, readKeyFile, readPubkey, renewedBy, requireUnrevoked } from './pubkey.js';
import { pubkeyOfProvider } from './refresh.js';

interface TrustOptions extends Task {
  readonly replace?: boolean | undefined;
}

/** A provider that counts for one call or one project, for `findProvider`. Nothing is written. */
export async function temporaryProvider(user: string, urls: readonly string[], pubkeyFile: string): Promise<Provider> {
  requireUser(user);
  const { fingerprints, armored: pubkey } = await readPubkey(readKeyFile(pubkeyFile), pubkeyFile);
  return {
    user,
    urls: mirrorUrls(urls),
    fingerprints,
    pubkey,
    givenPubkey: pubkey,
    givenKeyId: keyIdOf({ fingerprints }),
  };
}

function keyConflict({ user, fingerprints }: Provider, given: readonly string[]): DepotError {
  const isSigned = given.length > 0;
  return new DepotError('key-conflict', `${user} is a provider already, with ${isSigned ? 'another' : 'a'} key`, {
    details: [
      ['trusted', fingerprints.join(', ')],
      ['given', given.join(', ') || 'no key'],
    ],
    hint: `if ${user} has really ${isSigned ? 'changed keys' : 'stopped signing'}, add it with --replace`,
  });
}

/** Adding a provider again changes its mirrors and renews its key. Another key needs `replace`. */
export async function trustProvider(
  store: Store,
  { user, urls }: Pick<Provider, 'user' | 'urls'>,
  given: Pubkey,
  options: TrustOptions,
): Promise<Provider> {
  const { keys, fingerprints } = given;
  const before = findProvider(store, user);
  const renewed = before && !before.unsigned ? await renewedBy(given, await pubkeyOfProvider(before)) : given;
  const added = { user, urls, fingerprints, pubkey: renewed.armored };
  const isDead = (await Promise.all(keys.map((key) => isRevoked(key)))).every(Boolean);
  await setProvider(store, user, options, (known) => {
    // A revocation is recorded for a key that is trusted, so that it stops being so.
    if (known && haveSameKeys(known, added)) return { ...known, ...added };
    if (isDead) return undefined;
    if (!known || known.unsigned || options.replace) return added;
    throw keyConflict(known, fingerprints);
  });
  if (isDead) for (const key of keys) await requireUnrevoked(key);
  return added;
}

/** Takes a provider's names from its mirrors with no signature. Giving up a key for that needs `replace`. */
export async function trustUnsigned(
  store: Store,
  { user, urls }: Pick<Provider, 'user' | 'urls'>,
  options: TrustOptions,
): Promise<Provider> {
  const added: Provider = { user, urls, fingerprints: [], pubkey: '', unsigned: true };
  await setProvider(store, user, options, (known) => {
    if (known?.unsigned) return { ...known, ...added };
    if (!known || options.replace) return added;
    throw keyConflict(known, []);
  });
  return added;
}
