// Secret keys: making one, and signing with one from a file. Sculpt OS verifies only RSA with SHA-256, made by the
// primary key, so that is what is made and preferred.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Key, PartialConfig, PrivateKey, SecretKeyPacket } from 'openpgp';
import { DepotError, waysOut } from '../../errors/error.js';
import { makeFolderDurably, writeFileDurably } from '../../host/files.js';
import type { PassphraseOptions } from './key-options.js';
import { requireUser } from './providers.js';
import {
  fingerprintOf,
  type KeyPart,
  loadOpenpgp,
  messageOf,
  type Pubkey,
  pubkeyOf,
  readKeyFile,
  readKeys,
  requireUnrevoked,
} from './pubkey.js';
import { clockBehind, dateAhead } from './validity.js';

export interface Signer {
  readonly pubkey: Pubkey;
  /** The primary key or the subkey that makes the signatures. */
  readonly part: KeyPart;
  /** The fingerprints of all the secret keys that it was chosen from. */
  readonly owned: readonly string[];
  /** A binary detached signature. */
  detach(bytes: Uint8Array): Promise<Uint8Array>;
  /** The text with its signature, in the cleartext form. */
  clearsign(text: string): Promise<Uint8Array>;
}

export interface KeyChoice extends PassphraseOptions {
  /** The keys that the provider is known by already, in the order of its pubkey. */
  readonly fingerprints?: readonly string[] | undefined;
}

const PASSPHRASE_ATTEMPTS = 3;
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

/** Whether a key's user ID, such as "Ada L. <ada@example.org>", looks like that of a depot user. */
export const namesUser = (id: string, user: string): boolean => id.split(' ')[0] === user || id.includes(`<${user}@`);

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

/** The primary key if it may sign and its secret is at hand, else the newest such subkey. */
export async function signingPart(key: Key, hasSecret: (part: KeyPart) => boolean = () => true): Promise<KeyPart> {
  await requireUnrevoked(key);
  const subkeys = key.subkeys.toSorted((a, b) => b.getCreationTime().getTime() - a.getCreationTime().getTime());
  let cause: unknown;
  for (const part of [key, ...subkeys].filter(hasSecret)) {
    try {
      return await key.getSigningKey(part.getKeyID());
    } catch (error) {
      cause ??= error;
    }
  }
  const ahead = dateAhead(key, undefined, new Date());
  if (ahead) throw clockBehind(`the key ${fingerprintOf(key)}`, ahead, 'the key was made or renewed under a wrong one');
  const fault = hasSecret(key) ? messageOf(cause) : 'its primary key is offline, and no subkey that may sign is here';
  throw new DepotError('bad-key', `the key ${fingerprintOf(key)} cannot sign: ${fault}`, {
    hint: 'if it has expired, renew it; if it may not sign, give it a signing subkey; or make a key with "depot key generate"',
    cause,
  });
}

/** What `open` makes of the first candidate that it does not refuse. */
export async function firstThatSigns<T, R>(candidates: readonly T[], open: (candidate: T) => Promise<R>): Promise<R> {
  let refusal: unknown;
  for (const candidate of candidates) {
    try {
      return await open(candidate);
    } catch (error) {
      if (!(error instanceof DepotError)) throw error;
      refusal ??= error;
    }
  }
  throw refusal;
}

/** Only the part that signs, since GnuPG lets the others have passphrases of their own. */
async function unlock(packet: SecretKeyPacket, file: string, { passphrase, askPassphrase }: KeyChoice): Promise<void> {
  const ways = waysOut('type its passphrase on a terminal', 'put it in DEPOT_KEY_PASSPHRASE', 'sign with --gpg');
  for (let attempt = 1; !packet.isDecrypted(); attempt++) {
    const tried = passphrase ?? (await askPassphrase?.(file, attempt));
    if (tried === undefined) throw new DepotError('locked-key', `${file} is locked by a passphrase`, ways);
    try {
      await packet.decrypt(tried);
      await packet.validate();
    } catch (cause) {
      if (passphrase === undefined && tried && attempt < PASSPHRASE_ATTEMPTS && !packet.isDecrypted()) continue;
      // The library's errors have no codes. Its text decides only the wording here.
      const fault = /incorrect/i.test(messageOf(cause)) ? 'the passphrase is incorrect' : messageOf(cause);
      throw new DepotError('locked-key', `cannot unlock ${file}: ${fault}`, { ...ways, cause });
    }
  }
}

/** `gpg --export-secret-subkeys` leaves a dummy in the place of the primary key's secret. */
const hasSecret = ({ keyPacket }: KeyPart): boolean => 'isDummy' in keyPacket && !keyPacket.isDummy();

export async function fileSigner(file: string, choice: KeyChoice = {}): Promise<Signer> {
  const openpgp = await loadOpenpgp();
  const secrets = (await readKeys(readKeyFile(file), file)).filter((key) => key.isPrivate());
  const known = choice.fingerprints?.flatMap((wanted) => secrets.filter((key) => fingerprintOf(key) === wanted)) ?? [];
  if (known.length === 0 && secrets.length !== 1) {
    throw new DepotError('bad-key', `${file} holds ${secrets.length > 0 ? 'several secret keys' : 'no secret key'}`, {
      hint: 'name the secret.asc that "depot key generate" wrote, or one key from "gpg --export-secret-keys"',
    });
  }
  const { secret, part } = await firstThatSigns(known.length > 0 ? known : secrets, async (key) => ({
    secret: key,
    part: await signingPart(key, hasSecret),
  }));
  await unlock(part.keyPacket as SecretKeyPacket, file, choice);
  const how = { signingKeys: secret, signingKeyIDs: part.getKeyID(), config: await signingConfig() };
  return {
    pubkey: pubkeyOf([secret]),
    part,
    owned: secrets.map(fingerprintOf),
    detach: async (binary) =>
      openpgp.sign({ ...how, message: await openpgp.createMessage({ binary }), detached: true, format: 'binary' }),
    clearsign: async (text) =>
      Buffer.from(await openpgp.sign({ ...how, message: await openpgp.createCleartextMessage({ text }) })),
  };
}
