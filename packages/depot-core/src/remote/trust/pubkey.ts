// Reading OpenPGP keys, and telling whether they are revoked.
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Key } from 'openpgp';
import { codeOf, DepotError } from '../../errors/error.js';
import { decodeText, requireTextSize } from '../../text/decode.js';

export interface Pubkey {
  /** A pubkey file usually has one. */
  readonly keys: readonly Key[];
  readonly fingerprints: readonly string[];
  readonly armored: string;
}

/** Loaded on demand, since it takes longer than most commands do, and as CommonJS, which loads a quarter faster. */
export const loadOpenpgp = async (): Promise<typeof import('openpgp')> => createRequire(import.meta.url)('openpgp');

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
    fingerprints: shown.map((key) => key.getFingerprint().toUpperCase()),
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

/** `known` with what other copies of its keys add. Merged, so that an older copy cannot take back a revocation. */
export async function renewedBy(known: Pubkey, copies: Pubkey): Promise<Pubkey> {
  const renew = async (key: Key): Promise<Key> => {
    const copy = copies.keys.find((other) => other.getFingerprint() === key.getFingerprint());
    return copy ? key.update(copy) : key;
  };
  return pubkeyOf(await Promise.all(known.keys.map(renew)));
}

export async function requireUnrevoked(key: Key, part: Pick<Key, 'getFingerprint'> = key): Promise<void> {
  const subkey = key.subkeys.find((candidate) => candidate === part);
  const bindings = subkey?.bindingSignatures ?? [];
  const revoked = await Promise.all([
    key.isRevoked(),
    ...bindings.map((binding) => subkey?.isRevoked(binding, key.keyPacket as never)),
  ]);
  if (!revoked.some(Boolean)) return;
  throw new DepotError('revoked-key', `the key ${part.getFingerprint().toUpperCase()} is revoked`, {
    hint: 'its owner has withdrawn it; a new key is needed',
  });
}
