// Secret keys: making one, and signing with one from a file. Sculpt OS verifies only RSA with SHA-256, made by the
// primary key, so that is what is made and preferred.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Key, PartialConfig, PrivateKey } from 'openpgp';
import { DepotError } from '../../errors/error.js';
import { makeFolderDurably, writeFileDurably } from '../../host/files.js';
import { requireUser } from './providers.js';
import { loadOpenpgp, messageOf, type Pubkey, pubkeyOf, readKeyFile, readKeys, requireUnrevoked } from './pubkey.js';

export interface Signer {
  readonly pubkey: Pubkey;
  /** A binary detached signature. */
  detach(bytes: Uint8Array): Promise<Uint8Array>;
  /** The text with its signature, in the cleartext form. */
  clearsign(text: string): Promise<Uint8Array>;
}

const COMMENT = 'Genode depot';

async function signingConfig(): Promise<PartialConfig> {
  const { enums } = await loadOpenpgp();
  return { preferredHashAlgorithm: enums.hash.sha256, nonDeterministicSignaturesViaNotation: false };
}

/** The user for whom `generateKey` made a key. Other keys do not say. */
export function ownerOf({ keys }: Pubkey): string | undefined {
  const names = keys.flatMap((key) => key.getUserIDs());
  return names.find((name) => name.endsWith(` (${COMMENT})`))?.slice(0, -COMMENT.length - 3);
}

/** The library also lists SHA-3, at which GnuPG 2.2 stops an import to ask whether it should mend the key. */
async function preferKnownHashes({ users, keyPacket }: PrivateKey): Promise<void> {
  const openpgp = await loadOpenpgp();
  const config = { ...openpgp.config, ...(await signingConfig()) };
  for (const { userID, selfCertifications } of users) {
    for (const certification of selfCertifications) {
      certification.preferredHashAlgorithms = [openpgp.enums.hash.sha256, openpgp.enums.hash.sha512];
      const signed = { userID, key: keyPacket };
      await Reflect.apply(certification.sign, certification, [keyPacket, signed, certification.created, false, config]);
    }
  }
}

/** Writes `secret.asc` and `pubkey`, and returns the fingerprint. */
export async function writeNewKey(user: string, folder: string): Promise<string> {
  requireUser(user);
  const [secretFile, pubkeyFile] = [join(folder, 'secret.asc'), join(folder, 'pubkey')];
  const refuseToOverwrite = (): void => {
    const existing = [secretFile, pubkeyFile].find((file) => existsSync(file));
    if (!existing) return;
    throw new DepotError('key-exists', `${existing} exists, and a key is never overwritten`, {
      hint: 'name another folder with --to',
    });
  };
  refuseToOverwrite();
  makeFolderDurably(folder);
  const { privateKey } = await (await loadOpenpgp()).generateKey({
    type: 'rsa',
    rsaBits: 4096,
    userIDs: [{ name: user, comment: COMMENT }],
    subkeys: [],
    format: 'object',
    config: await signingConfig(),
  });
  await preferKnownHashes(privateKey);
  refuseToOverwrite();
  writeFileDurably(secretFile, privateKey.armor(), 0o600);
  writeFileDurably(pubkeyFile, privateKey.toPublic().armor());
  return privateKey.getFingerprint().toUpperCase();
}

/** The primary key if it may sign, else a subkey that may. */
export async function signingPart(key: Key): Promise<Awaited<ReturnType<Key['getSigningKey']>>> {
  await requireUnrevoked(key);
  return key
    .getSigningKey(key.getKeyID())
    .catch(() => key.getSigningKey())
    .catch((cause: unknown) => {
      throw new DepotError(
        'bad-key',
        `the key ${key.getFingerprint().toUpperCase()} cannot sign: ${messageOf(cause)}`,
        {
          hint: 'renew it, or make one with "depot key generate"',
          cause,
        },
      );
    });
}

async function unlocked(key: PrivateKey, file: string, passphrase: string | undefined): Promise<PrivateKey> {
  if (key.isDecrypted()) return key;
  const hint = 'put its passphrase in DEPOT_KEY_PASSPHRASE, or sign with --gpg';
  if (passphrase === undefined) throw new DepotError('locked-key', `${file} is locked by a passphrase`, { hint });
  return (await loadOpenpgp()).decryptKey({ privateKey: key, passphrase }).catch((cause: unknown) => {
    throw new DepotError('locked-key', `cannot unlock ${file}: ${messageOf(cause)}`, { hint, cause });
  });
}

export async function fileSigner(file: string, passphrase?: string): Promise<Signer> {
  const openpgp = await loadOpenpgp();
  const secrets = (await readKeys(readKeyFile(file), file)).filter((key) => key.isPrivate());
  const [secret] = secrets;
  if (!secret || secrets.length > 1) {
    throw new DepotError('bad-key', `${file} holds ${secret ? 'several secret keys' : 'no secret key'}`, {
      hint: 'name the secret.asc that "depot key generate" wrote, or one key from "gpg --export-secret-keys"',
    });
  }
  const signingKeys = await unlocked(secret, file, passphrase);
  const how = {
    signingKeys,
    signingKeyIDs: (await signingPart(signingKeys)).getKeyID(),
    config: await signingConfig(),
  };
  return {
    pubkey: pubkeyOf([secret]),
    detach: async (binary) =>
      openpgp.sign({ ...how, message: await openpgp.createMessage({ binary }), detached: true, format: 'binary' }),
    clearsign: async (text) =>
      Buffer.from(await openpgp.sign({ ...how, message: await openpgp.createCleartextMessage({ text }) })),
  };
}
