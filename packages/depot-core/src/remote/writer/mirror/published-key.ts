// The provider's `pubkey` on a mirror, as its publisher sees it.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { DepotError, isUnwritable } from '../../../errors/error.js';
import { makeFolderDurably, writeFileDurably } from '../../../host/files.js';
import type { Store } from '../../../store/store.js';
import type { Task } from '../../../task/task.js';
import type { Storage } from '../../transport/mirror.js';
import { findProvider } from '../../trust/providers.js';
import {
  keysOf,
  PUBKEY_BYTES,
  type Pubkey,
  pubkeyName,
  readPubkey,
  renewedBy,
  requireUnrevoked,
} from '../../trust/pubkey.js';
import type { Signer } from '../../trust/signer.js';
import { Verifier } from '../../trust/verifier.js';

export interface Signing {
  /** The provider. Only its own archives are signed. */
  readonly user: string;
  readonly signer: Signer;
}

const signersFolder = (store: Store): string => join(store.folder, 'providers', '.signers');

/** The fingerprints of the keys with which this store has published for a user. */
function earlierSigners(store: Store, user: string): string[] {
  const file = join(signersFolder(store), user);
  return fs.existsSync(file) ? fs.readFileSync(file, 'utf8').split('\n').filter(Boolean) : [];
}

function recordSigners(store: Store, user: string, fingerprints: readonly string[]): void {
  if (fingerprints.join() === earlierSigners(store, user).join()) return;
  try {
    makeFolderDurably(signersFolder(store));
    writeFileDurably(join(signersFolder(store), user), fingerprints.map((line) => `${line}\n`).join(''));
  } catch (error) {
    if (!isUnwritable(error)) throw error;
  }
}

const readPublished = async (
  mirror: Storage,
  user: string,
  bytes: Uint8Array | undefined,
): Promise<Pubkey | undefined> =>
  bytes?.length ? readPubkey(bytes, `${mirror.location}/${pubkeyName(user)}`) : undefined;

export async function publishedPubkey(mirror: Storage, user: string): Promise<Pubkey | undefined> {
  return readPublished(mirror, user, await mirror.read(pubkeyName(user), { maxBytes: PUBKEY_BYTES }));
}

export function keyConflict(
  { location }: Storage,
  user: string,
  published: Pubkey,
  given: Pubkey,
  hint: string,
): DepotError {
  return new DepotError('key-conflict', `${user} has published at ${location} with another key`, {
    details: [
      ['published', published.fingerprints.join(', ')],
      ['given', given.fingerprints.join(', ')],
    ],
    hint,
  });
}

function requireSameKey(mirror: Storage, { user, signer }: Signing, published: Pubkey): void {
  if (signer.pubkey.fingerprints.every((own) => published.fingerprints.includes(own))) return;
  throw keyConflict(
    mirror,
    user,
    published,
    signer.pubkey,
    'sign with that key; "depot key rotate" hands over to a new one',
  );
}

/**
 * Verifies what the provider has signed on the mirror, and refuses a signer that clients would not accept there.
 * Whoever can write to the mirror can add a key to `pubkey`. So another key in it counts only if its secret is at
 * hand, or the store has published with it or trusts it.
 */
export async function ownVerifier(
  store: Store,
  mirror: Storage,
  signing: Signing,
  published: Pubkey | undefined,
  task: Task & { readonly force?: boolean | undefined },
): Promise<{ verifier: Verifier; otherKeysHint: string | undefined }> {
  const { user, signer } = signing;
  if (published) requireSameKey(mirror, signing, published);
  const own = [...signer.owned, ...earlierSigners(store, user), ...(findProvider(store, user)?.fingerprints ?? [])];
  const pubkey = await renewedBy(keysOf(published ?? signer.pubkey, own), signer.pubkey);
  // The secret key at hand may be older than its revocation.
  for (const key of pubkey.keys)
    for (const part of key.getKeys(signer.part.getKeyID())) await requireUnrevoked(key, part);
  const strangers = published?.fingerprints.filter((fingerprint) => !own.includes(fingerprint)) ?? [];
  const hint = `if ${strangers.join(' and ')} in its pubkey is yours too, say so with "depot provider add ${user} --url URL --pubkey FILE"`;
  const verifier = new Verifier(user, pubkey, task, { isOwner: true, force: task.force });
  return { verifier, otherKeysHint: strangers.length > 0 ? hint : undefined };
}

/** Clients take a key's new subkeys, renewals and revocations from here, so it is written before the head. */
export async function writePubkey(store: Store, mirror: Storage, signing: Signing): Promise<void> {
  const { user, signer } = signing;
  let listed = signer.pubkey.fingerprints;
  await mirror.update(pubkeyName(user), async (bytes) => {
    const published = await readPublished(mirror, user, bytes);
    if (!published) return Buffer.from(signer.pubkey.armored);
    requireSameKey(mirror, signing, published);
    listed = published.fingerprints;
    const renewed = await renewedBy(published, signer.pubkey);
    return renewed === published ? undefined : Buffer.from(renewed.armored);
  });
  const signers = [...earlierSigners(store, user), ...signer.pubkey.fingerprints];
  recordSigners(
    store,
    user,
    listed.filter((fingerprint) => signers.includes(fingerprint)),
  );
}
