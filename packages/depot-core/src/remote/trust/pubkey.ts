// A provider's public keys: merging copies of them, and telling whether they are revoked.
import type { Key, Subkey } from 'openpgp';
import { DepotError } from '../../errors/error.js';
import { type KeyFile, messageOf, parseKeyFile, readKeyFile, withRevocations } from './key-file.js';
import { loadOpenpgp } from './openpgp.js';
import { renewKey } from './renewal.js';

export { loadOpenpgp, messageOf, readKeyFile };

export interface Pubkey {
  /** A pubkey file usually has one. */
  readonly keys: readonly Key[];
  readonly fingerprints: readonly string[];
  readonly armored: string;
}

/** A primary key or one of its subkeys. */
export type KeyPart = Key | Subkey;

/** The most that a mirror's `pubkey` may have. Keys with many certifications reach a tenth of it. */
export const PUBKEY_BYTES = 2 ** 20;

export const pubkeyName = (user: string): string => `${user}/pubkey`;

export const fingerprintOf = (part: KeyPart): string => part.getFingerprint().toUpperCase();

/** The keys in a file, which has at least one. */
export async function readKeys(bytes: Uint8Array, file: string): Promise<Key[]> {
  const { keys } = await parseKeyFile(bytes, file);
  if (keys.length > 0) return keys;
  throw new DepotError('bad-key', `${file} holds a revocation certificate, but not the key`, {
    hint: 'append the certificate to the file "pubkey" of that key, and use that file',
  });
}

export function pubkeyOf(keys: readonly Key[]): Pubkey {
  const shown = keys.map((key) => key.toPublic());
  return {
    keys: shown,
    fingerprints: shown.map(fingerprintOf),
    armored: shown.map((key) => key.armor()).join(''),
  };
}

export async function readPubkey(bytes: Uint8Array, file: string): Promise<Pubkey> {
  const keys = await readKeys(bytes, file);
  if (!keys.some((key) => key.isPrivate())) return pubkeyOf(keys);
  throw new DepotError('bad-key', `${file} holds a secret key, not a public one`, {
    hint: 'keep it to yourself, and use the file "pubkey"',
  });
}

/**
 * `known` with the subkeys, renewals and revocations in `copies` that its own primary keys have signed. Nothing is
 * ever dropped, so an older copy cannot take back a revocation.
 */
export async function renewedBy(known: Pubkey, ...copies: readonly (Pubkey | KeyFile)[]): Promise<Pubkey> {
  const offered = copies.flatMap(({ keys }) => keys.map((key) => key.toPublic()));
  const revocations = copies.flatMap((copy) => ('revocations' in copy ? copy.revocations : []));
  const copiesOf = async (key: Key): Promise<Key[]> => [
    ...offered.filter((other) => other.getFingerprint() === key.getFingerprint()),
    ...(revocations.length > 0 ? [await withRevocations(key, revocations)] : []),
  ];
  const keys = await Promise.all(known.keys.map(async (key) => renewKey(key, await copiesOf(key))));
  return keys.every((key, index) => key === known.keys[index]) ? known : pubkeyOf(keys);
}

export const keysOf = ({ keys }: Pubkey, fingerprints: readonly string[]): Pubkey =>
  pubkeyOf(keys.filter((key) => fingerprints.includes(fingerprintOf(key))));

/** How far ahead a signer's clock may be. */
export const latestSigningTime = (): Date => new Date(Date.now() + 24 * 3600 * 1000);

/** Whether a key is revoked, or else the subkey `part` of it. */
export async function isRevoked(key: Key, part: KeyPart = key): Promise<boolean> {
  const subkey = key.subkeys.find((candidate) => candidate === part);
  // The library's types ask for a signature and a key, without which it checks all revocations by the primary key.
  const check = (each: KeyPart): Promise<boolean> =>
    each.isRevoked(undefined as never, undefined as never, latestSigningTime());
  return (await check(key)) || (subkey !== undefined && check(subkey));
}

export async function requireUnrevoked(key: Key, part: KeyPart = key): Promise<void> {
  if (!(await isRevoked(key, part))) return;
  const isSubkey = !(await isRevoked(key));
  const fingerprint = fingerprintOf(isSubkey ? part : key);
  throw new DepotError('revoked-key', `the ${isSubkey ? 'subkey' : 'key'} ${fingerprint} is revoked`, {
    hint: isSubkey
      ? 'its owner has to publish again with another one'
      : 'its owner has withdrawn it; a new key is needed',
  });
}
