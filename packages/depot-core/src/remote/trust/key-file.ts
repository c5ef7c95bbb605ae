// Reading the OpenPGP keys in a file, armored or binary, however an editor has saved it or its owner has added to it.
import { readFileSync, statSync } from 'node:fs';
import type { AnyPacket, Key, SignaturePacket } from 'openpgp';
import { codeOf, DepotError } from '../../errors/error.js';
import { decodeText, requireTextSize } from '../../text/decode.js';
import { loadOpenpgp } from './openpgp.js';
import { renewKey } from './renewal.js';

export interface KeyFile {
  /** Each key once, with all revocations of it that the file has. */
  readonly keys: Key[];
  /** The revocation certificates of keys that the file does not hold. They are not verified. */
  readonly revocations: readonly SignaturePacket[];
}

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

/** The first byte of a key packet or a signature packet, in the old and the new encoding. */
const FIRST_BYTES = [0x88, 0x89, 0x94, 0x95, 0x98, 0x99, 0xc2, 0xc5, 0xc6];

const BLOCK = /(:?)-----BEGIN PGP (\w+ KEY BLOCK|SIGNATURE)-----\n((?:(?!-----).*\n)*)-----END PGP \2-----/g;

/**
 * GnuPG disarms the revocation certificate that it makes with each key by a colon. Beside a secret key that is a backup.
 * In a file for others it counts all the same, since any reader could remove the colon.
 */
async function unarmored(text: string): Promise<Uint8Array[]> {
  const openpgp = await loadOpenpgp();
  const all = [...text.replace(/^[ \t]+|[ \t]+$/gm, '').matchAll(BLOCK)];
  const isSecret = all.some(([, , label]) => label === 'PRIVATE KEY BLOCK');
  const blocks = all.filter(([, colon]) => !(colon && isSecret));
  if (blocks.length === 0) throw new Error('there is no whole "-----BEGIN PGP … KEY BLOCK-----" in it');
  const dataOf = async ([, , label, body = '']: RegExpMatchArray): Promise<Uint8Array> => {
    const lines = body.replace(/^([\w-]+: .*)?\n/gm, '');
    const { data } = await openpgp.unarmor(`-----BEGIN PGP ${label}-----\n\n${lines}-----END PGP ${label}-----\n`);
    return data as unknown as Uint8Array;
  };
  return Promise.all(blocks.map(dataOf));
}

async function packetsIn(bytes: Uint8Array, file: string): Promise<AnyPacket[]> {
  const openpgp = await loadOpenpgp();
  const { PublicKeyPacket, PublicSubkeyPacket, SecretKeyPacket, SecretSubkeyPacket } = openpgp;
  const kinds = [PublicKeyPacket, PublicSubkeyPacket, SecretKeyPacket, SecretSubkeyPacket];
  const others = [openpgp.UserIDPacket, openpgp.UserAttributePacket, openpgp.SignaturePacket];
  const allowed = Object.fromEntries([...kinds, ...others].map((kind) => [kind.tag, kind]));
  const blocks = FIRST_BYTES.includes(bytes[0] ?? 0) ? [bytes] : await unarmored(decodeText(bytes, file));
  const lists = await Promise.all(blocks.map((block) => openpgp.PacketList.fromBinary(block, allowed as never)));
  return lists.flatMap((list) => [...list]);
}

export const versionFiveKey = (what: string): DepotError =>
  new DepotError('bad-key', `${what} is a key of version 5, which only GnuPG reads, and clients cannot verify`, {
    hint: 'sign with a key of version 4: "depot key generate" makes one, and so does gpg for every algorithm but Ed448',
  });

/** `key` with these revocations. One that the key has not signed stays without effect. */
export async function withRevocations(key: Key, revocations: readonly SignaturePacket[]): Promise<Key> {
  const own = revocations.filter(({ issuerKeyID }) => issuerKeyID.equals(key.getKeyID()));
  if (own.length === 0) return key;
  const copy = await (await loadOpenpgp()).readKey({ binaryKey: key.write() });
  copy.revocationSignatures.push(...own);
  return copy;
}

async function assemble(packets: readonly AnyPacket[], file: string): Promise<KeyFile> {
  const openpgp = await loadOpenpgp();
  const { packet: tags, signature: types } = openpgp.enums;
  const isRevocation = (packet: AnyPacket): packet is SignaturePacket =>
    packet instanceof openpgp.SignaturePacket && packet.signatureType === types.keyRevocation;
  const isVersionFive = (packet: AnyPacket): boolean =>
    'tag' in packet && [tags.publicKey, tags.secretKey].includes(packet.tag) && packet.write()[0] === 5;
  const revocations = packets.filter(isRevocation);
  const rest = new openpgp.PacketList();
  for (const packet of packets) if (!isRevocation(packet)) rest.push(packet);
  const hasKeys = rest.indexOfTag(tags.publicKey, tags.secretKey).length > 0;
  if (!hasKeys && packets.some(isVersionFive)) throw versionFiveKey(file);

  // A later export of the same key may have been appended too.
  const keys = new Map<string, Key>();
  for (const key of hasKeys || revocations.length === 0 ? await openpgp.readKeys({ binaryKeys: rest.write() }) : []) {
    const id = `${key.getFingerprint()} ${key.isPrivate()}`;
    const earlier = keys.get(id);
    keys.set(id, earlier ? await renewKey(earlier, [key]) : key);
  }
  const held = [...keys.values()];
  return {
    keys: await Promise.all(held.map((key) => withRevocations(key, revocations))),
    revocations: revocations.filter(({ issuerKeyID }) => !held.some((key) => key.getKeyID().equals(issuerKeyID))),
  };
}

/** A revocation certificate alone gives no keys. */
export async function parseKeyFile(bytes: Uint8Array, file: string): Promise<KeyFile> {
  try {
    return await assemble(await packetsIn(bytes, file), file);
  } catch (cause) {
    if (cause instanceof DepotError) throw cause;
    throw new DepotError('bad-key', `${file} is not an OpenPGP key: ${messageOf(cause)}`, {
      place: { file },
      hint: 'use a file that "depot key generate" or "gpg --armor --export" wrote',
      cause,
    });
  }
}
