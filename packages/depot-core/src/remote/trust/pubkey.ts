// Reading OpenPGP keys, and telling whether they are revoked.
import { readFileSync, statSync } from 'node:fs';
import type { Key, Subkey } from 'openpgp';
import { codeOf, DepotError } from '../../errors/error.js';
import { decodeText, requireTextSize } from '../../text/decode.js';
import { loadOpenpgp } from './openpgp.js';
import { renewKey } from './renewal.js';

export { loadOpenpgp };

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

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export function readKeyFile(file: string): Uint8Array {
  try {
    const status = statSync(file);
    if (status.isDirectory()) throw new DepotError('not-a-file', `${file} is a folder, not a key file`);
    requireTextSize(status.size, file);
    return readFileSync(file);
  } catch (cause) {
    if (codeOf(cause) !== 'ENOENT') throw cause;
    throw new DepotError('no-such-file', `there is no file ${file}`, { hint: 'check the path', cause });
  }
}

/** The keys in a file, armored or binary, however an editor has saved it. */
export async function readKeys(bytes: Uint8Array, file: string): Promise<Key[]> {
  const openpgp = await loadOpenpgp();
  const isBinary = [0x94, 0x95, 0x98, 0x99, 0xc5, 0xc6].includes(bytes[0] ?? 0);
  const text = isBinary ? '' : decodeText(bytes, file).replace(/^[ \t]+|[ \t]+$/gm, '');
  const blocks = text.match(/^-----BEGIN PGP \w+ KEY BLOCK-----\n(?:(?!-----).*\n)*-----END PGP \w+ KEY BLOCK-----/gm);
  try {
    if (isBinary) return await openpgp.readKeys({ binaryKeys: bytes });
    if (!blocks) throw new Error('there is no whole "-----BEGIN PGP … KEY BLOCK-----" in it');
    const tidy = (block: string): string => block.replace(/^([\w-]+: .*)?\n/gm, '').replace('\n', '\n\n');
    return (await Promise.all(blocks.map((block) => openpgp.readKeys({ armoredKeys: tidy(block) })))).flat();
  } catch (cause) {
    throw new DepotError('bad-key', `${file} is not an OpenPGP key: ${messageOf(cause)}`, {
      place: { file },
      hint: 'use a file that "depot key generate" or "gpg --armor --export" wrote',
      cause,
    });
  }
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
export async function renewedBy(known: Pubkey, ...copies: readonly Pubkey[]): Promise<Pubkey> {
  const offered = copies.flatMap(({ keys }) => keys);
  const copiesOf = (key: Key): Key[] => offered.filter((other) => other.getFingerprint() === key.getFingerprint());
  const keys = await Promise.all(known.keys.map((key) => renewKey(key, copiesOf(key))));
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
