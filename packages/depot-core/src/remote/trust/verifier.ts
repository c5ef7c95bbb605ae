// What counts as a provider's signature. No keyring is ever consulted.
import type { CleartextMessage, Key, Message, PartialConfig, Signature, SignaturePacket } from 'openpgp';
import { DepotError, type Notice } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { isFirstSight } from '../../task/memo.js';
import type { Task } from '../../task/task.js';
import {
  fingerprintOf,
  isRevoked,
  latestSigningTime,
  loadOpenpgp,
  messageOf,
  type Pubkey,
  requireUnrevoked,
} from './pubkey.js';

const badSignature = (fault: string, hint?: string): DepotError =>
  new DepotError('bad-signature', `bad signature: ${fault}`, {
    hint:
      hint ??
      "try another mirror; if the provider has a new key, get it from them and run 'depot provider add --replace'",
  });

/** Reads a .sig file, armored or binary, and checks nothing. */
export async function readSignature(detached: Uint8Array): Promise<Signature> {
  const openpgp = await loadOpenpgp();
  if (detached.length === 0) throw badSignature('the .sig file is empty');
  const text = Buffer.from(detached).toString('latin1');
  const reading = text.startsWith('-----BEGIN')
    ? openpgp.readSignature({ armoredSignature: text })
    : openpgp.readSignature({ binarySignature: detached });
  return reading.catch(() => {
    throw badSignature('the .sig file is not an OpenPGP signature');
  });
}

/** Whether a .sig file claims to be by a part of `pubkey` that is not revoked. The signed file is not needed. */
export async function signedByUsableKey(detached: Uint8Array, { keys }: Pubkey): Promise<boolean> {
  const issuers = (await readSignature(detached).catch(ignoreRecoverable))?.getSigningKeyIDs() ?? [];
  const parts = keys.flatMap((key) => issuers.flatMap((id) => key.getKeys(id)).map((part) => isRevoked(key, part)));
  return (await Promise.all(parts)).includes(false);
}

interface VerifierOptions {
  /**
   * Set for the provider itself, who has to go on from what it signed with a key or a subkey before revoking it.
   * Clients never accept that.
   */
  readonly isOwner?: boolean | undefined;
  /** Lets the owner go on from whatever a revoked key has signed. */
  readonly force?: boolean | undefined;
  /** What to do about a signature of another key. */
  readonly hint?: string | undefined;
}

/**
 * The key without the revocations that its owner may look past for a signature made at `time`. A thief can give a
 * signature any date, so the past is not safe from a revocation that says the key was stolen.
 */
async function asOf(key: Key, time: Date, force = false): Promise<Key> {
  const openpgp = await loadOpenpgp();
  const counts = ({ created, reasonForRevocationFlag }: SignaturePacket): boolean =>
    !created || created < time || reasonForRevocationFlag === openpgp.enums.reasonForRevocation.keyCompromised;
  const copy = await openpgp.readKey({ binaryKey: key.write() });
  for (const part of copy.getKeys()) part.revocationSignatures = force ? [] : part.revocationSignatures.filter(counts);
  return copy;
}

/** Checks signatures against one provider's key. Each thing that is odd about them is said once. */
export class Verifier {
  readonly pubkey: Pubkey;
  /** Set for a provider that was added with --unsigned. Its messages are read and not checked. */
  readonly isUnsigned: boolean;
  readonly #user: string;
  readonly #task: Task;
  readonly #options: VerifierOptions;
  readonly #warned = new Set<string>();

  constructor(user: string, pubkey: Pubkey | 'unsigned', task: Task, options: VerifierOptions = {}) {
    this.#options = options;
    this.isUnsigned = pubkey === 'unsigned';
    this.pubkey = pubkey === 'unsigned' ? { keys: [], fingerprints: [], armored: '' } : pubkey;
    this.#user = user;
    this.#task = task;
  }

  /** Checks a detached signature, and returns when it was made. */
  async detached(bytes: Uint8Array, detached: Uint8Array): Promise<Date> {
    const signature = await readSignature(detached);
    return this.#verify(await (await loadOpenpgp()).createMessage({ binary: bytes }), signature);
  }

  /** Checks a message in the cleartext form, and returns its text. */
  async cleartext(bytes: Uint8Array): Promise<string> {
    const openpgp = await loadOpenpgp();
    const cleartextMessage = Buffer.from(bytes).toString();
    const message = await openpgp.readCleartextMessage({ cleartextMessage }).catch(() => {
      throw badSignature('it is not a whole signed message');
    });
    if (!this.isUnsigned) await this.#verify(message);
    return message.getText();
  }

  async #verify(message: Message<Uint8Array> | CleartextMessage, signature?: Signature): Promise<Date> {
    const openpgp = await loadOpenpgp();
    const { hash } = openpgp.enums;
    const config: PartialConfig = {
      // Extending a key's life replaces its self-signature by one that is younger than what the key has signed.
      allowInsecureVerificationWithReformattedKeys: true,
      // Sculpt takes SHA-1 on classic files, so there are such. Catalogs have never had it.
      ...(signature && { rejectMessageHashAlgorithms: new Set([hash.md5, hash.ripemd]) }),
    };
    const format = signature ? 'binary' : 'utf8';
    const date = latestSigningTime();
    const check = (keys: readonly Key[]): ReturnType<typeof openpgp.verify> =>
      openpgp
        .verify({
          message: message as Message<Uint8Array>,
          signature,
          verificationKeys: [...keys],
          format,
          date,
          config,
        })
        .catch((cause: unknown) => {
          throw badSignature(messageOf(cause));
        });
    let fault = `it was not made by the key of ${this.#user}`;
    let revocation: unknown;
    for (const [index, { keyID, verified, signature: parsed }] of (
      await check(this.pubkey.keys)
    ).signatures.entries()) {
      const key = this.pubkey.keys.find((candidate) => candidate.getKeys(keyID).length > 0);
      const [part] = key?.getKeys(keyID) ?? [];
      const [packet] = (await parsed).packets;
      if (!key || !part || !packet?.created) continue;
      const revoked = await requireUnrevoked(key, part).catch((error: unknown) => error);
      revocation ??= revoked;
      if (revoked && !this.#options.isOwner) continue;
      try {
        await (revoked
          ? (await check([await asOf(key, packet.created, this.#options.force)])).signatures[index]?.verified
          : verified);
      } catch (cause) {
        const isMismatch = /digest did not match|verification failed/i.test(messageOf(cause));
        fault = isMismatch ? 'the file is not the one that was signed' : messageOf(cause);
        continue;
      }
      if (revoked)
        this.#warn('revoked-key', `has revoked ${fingerprintOf(part)}; what that signed here before is kept`);
      if (this.#options.isOwner) return packet.created;
      const ends = await Promise.all([key, part].map((each) => each.getExpirationTime()));
      if (ends.some((end) => end instanceof Date && end < new Date()))
        this.#warn('expired-key', 'has expired; what it signed before then is accepted');
      // Sculpt reads no catalog.
      if (part !== key && signature) this.#warn('signing-subkey', 'signs with a subkey, which Sculpt OS cannot verify');
      if (packet.hashAlgorithm === hash.sha1) this.#warn('weak-signature', 'has signed with SHA-1, which is weak');
      return packet.created;
    }
    throw revocation ?? badSignature(fault, this.#options.hint);
  }

  #warn(code: Notice['code'], what: string): void {
    if (isFirstSight(this.#warned, code)) this.#task.onWarning?.({ code, message: `the key of ${this.#user} ${what}` });
  }
}

/** Tells by which key, and when, a message in the cleartext form claims to be signed. */
export async function signatureOf(bytes: Uint8Array): Promise<SignaturePacket | undefined> {
  const text = Buffer.from(bytes).toString();
  const armoredSignature = text.slice(text.lastIndexOf('-----BEGIN PGP SIGNATURE-----'));
  return (await (await loadOpenpgp()).readSignature({ armoredSignature })).packets[0];
}
