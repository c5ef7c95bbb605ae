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
import { clockBehind, dateAhead, dayOf, expiryOf, withoutExpiry } from './validity.js';

const badSignature = (fault: string): DepotError =>
  new DepotError('bad-signature', `bad signature: ${fault}`, {
    hint: "try another mirror; if the provider has a new key, get it from them and run 'depot provider add --replace'",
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
  /** Lets the key's owner continue from a head that a revoked key has signed. */
  readonly force?: boolean | undefined;
  /** What to do with a renewed pubkey, as the end of a sentence. */
  readonly renewal?: string | undefined;
}

export interface VerifierTask extends Task {
  /** If it is set, a signature that was made after its key expired is accepted, as gpg and Sculpt do, and told here. */
  readonly onExpiredKey?: ((user: string, expiry: Date) => void) | undefined;
}

/** A signature that the library has refused. */
interface Failure {
  readonly cause: unknown;
  readonly key: Key;
  readonly created: Date;
  readonly expiry: Date | undefined;
  /** Verifies it again, with a changed copy of the key or at another time. */
  retry(key: Key, date?: Date): Promise<unknown>;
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
  /** Set once `onExpiredKey` has let a signature pass. */
  hasUsedExpiredKey = false;
  readonly #user: string;
  readonly #task: VerifierTask;
  readonly #options: VerifierOptions;
  readonly #warned = new Set<string>();

  constructor(user: string, pubkey: Pubkey | 'unsigned', task: VerifierTask, options: VerifierOptions = {}) {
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

  /** Checks a message in the cleartext form, and returns its text. An expired key never counts for a lasting one. */
  async cleartext(bytes: Uint8Array, { isLasting = false } = {}): Promise<string> {
    const openpgp = await loadOpenpgp();
    const cleartextMessage = Buffer.from(bytes).toString();
    const message = await openpgp.readCleartextMessage({ cleartextMessage }).catch(() => {
      throw badSignature('it is not a whole signed message');
    });
    if (!this.isUnsigned) await this.#verify(message, undefined, isLasting);
    return message.getText();
  }

  async #verify(
    message: Message<Uint8Array> | CleartextMessage,
    signature?: Signature,
    isLasting = false,
  ): Promise<Date> {
    const openpgp = await loadOpenpgp();
    const { hash } = openpgp.enums;
    const config: PartialConfig = {
      // Extending a key's life replaces its self-signature by one that is younger than what the key has signed.
      allowInsecureVerificationWithReformattedKeys: true,
      // Sculpt accepts SHA-1 on classic files, so providers have used it there. No catalog was ever signed with it.
      ...(signature && { rejectMessageHashAlgorithms: new Set([hash.md5, hash.ripemd]) }),
    };
    const how = {
      message: message as Message<Uint8Array>,
      signature,
      format: signature ? 'binary' : 'utf8',
      config,
    } as const;
    const check = (keys: readonly Key[], date = latestSigningTime()): ReturnType<typeof openpgp.verify> =>
      openpgp.verify({ ...how, verificationKeys: [...keys], date }).catch((cause: unknown) => {
        throw badSignature(messageOf(cause));
      });
    let refusal = badSignature(`it was not made by the key of ${this.#user}`);
    let revocation: unknown;
    const { signatures } = await check(this.pubkey.keys);
    for (const [index, { keyID, verified, signature: parsed }] of signatures.entries()) {
      const key = this.pubkey.keys.find((candidate) => candidate.getKeys(keyID).length > 0);
      const [part] = key?.getKeys(keyID) ?? [];
      const [packet] = (await parsed).packets;
      if (!key || !part || !packet?.created) continue;
      const { created } = packet;
      const revoked = await requireUnrevoked(key, part).catch((error: unknown) => error);
      revocation ??= revoked;
      if (revoked && !this.#options.isOwner) continue;

      const retry = async (other: Key, date?: Date): Promise<unknown> =>
        (await check([other], date)).signatures[index]?.verified;
      const judged = revoked ? await asOf(key, created, this.#options.force) : key;
      const expiry = await expiryOf(key, part);
      const fault = await (revoked ? retry(judged) : verified).then(
        () => undefined,
        (cause: unknown) => this.#faultOf({ cause, key: judged, created, expiry, retry }),
      );
      const forgiven = fault?.code === 'expired-key' && !isLasting && this.#task.onExpiredKey;
      // The owner's clock may have been ahead, and then it has to be able to sign again.
      if (fault?.code === 'wrong-clock' && this.#options.isOwner) {
        if (isFirstSight(this.#warned, fault.code)) this.#task.onWarning?.(fault);
      } else if (fault && !forgiven) {
        refusal = fault;
        continue;
      }
      if (revoked)
        this.#warn('revoked-key', `has revoked ${fingerprintOf(part)}; what that signed here before is kept`);
      if (this.#options.isOwner) return created;
      if (expiry && forgiven) {
        if (!this.hasUsedExpiredKey) forgiven(this.#user, expiry);
        this.hasUsedExpiredKey = true;
      } else if (expiry && expiry < new Date())
        this.#warn('expired-key', 'has expired; what it signed before then is accepted');
      // Warn only for a classic file, since Sculpt reads no catalog.
      if (part !== key && signature) this.#warn('signing-subkey', 'signs with a subkey, which Sculpt OS cannot verify');
      if (packet.hashAlgorithm === hash.sha1) this.#warn('weak-signature', 'has signed with SHA-1, which is weak');
      return created;
    }
    throw revocation ?? refusal;
  }

  /** The clock or the key's expiry is the cause only if the signature is sound in all else. */
  async #faultOf({ cause, key, created, expiry, retry }: Failure): Promise<DepotError> {
    const user = this.#user;
    const holds = (other: Key, date?: Date): Promise<boolean> => retry(other, date).then(Boolean, () => false);
    const ahead = dateAhead(key, created);
    if (ahead && (await holds(await withoutExpiry(key), ahead))) {
      const what = `the ${ahead.getTime() === created.getTime() ? 'signature' : 'key'} of ${user}`;
      return clockBehind(what, ahead, `that of ${user} was ahead, and ${user} has to sign again`);
    }
    if (expiry && expiry <= created && (await holds(await withoutExpiry(key)))) {
      const { renewal = `run "depot provider add ${user} --url URL --pubkey FILE"` } = this.#options;
      const message = `this copy of the key of ${user} expired on ${dayOf(expiry)}, before the signature was made on ${dayOf(created)}`;
      return new DepotError('expired-key', message, {
        hint: `${user} has probably renewed the key: get the current pubkey, and ${renewal}`,
      });
    }
    // The library's errors have no codes. Its text decides only the wording here.
    const isMismatch = /digest did not match|verification failed/i.test(messageOf(cause));
    return badSignature(isMismatch ? 'the file is not the one that was signed' : messageOf(cause));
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
