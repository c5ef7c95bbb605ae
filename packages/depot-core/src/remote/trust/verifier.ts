// What counts as a provider's signature. No keyring is ever consulted.
import type { CleartextMessage, Message, PartialConfig, Signature } from 'openpgp';
import { DepotError, type Notice } from '../../errors/error.js';
import { isFirstSight } from '../../task/memo.js';
import type { Task } from '../../task/task.js';
import { loadOpenpgp, messageOf, type Pubkey, requireUnrevoked } from './pubkey.js';

/** How far ahead the signer's clock may be. */
const CLOCK_SLACK_MS = 24 * 3600 * 1000;

const badSignature = (fault: string): DepotError =>
  new DepotError('bad-signature', `bad signature: ${fault}`, {
    hint: "try another mirror; if the provider has a new key, get it from them and run 'depot provider add --replace'",
  });

/** Checks signatures against one provider's key. Each thing that is odd about them is said once. */
export class Verifier {
  readonly #user: string;
  readonly #pubkey: Pubkey;
  readonly #task: Task;
  readonly #warned = new Set<string>();

  constructor(user: string, pubkey: Pubkey, task: Task) {
    this.#user = user;
    this.#pubkey = pubkey;
    this.#task = task;
  }

  /** Checks a detached signature, and returns when it was made. */
  async detached(bytes: Uint8Array, detached: Uint8Array): Promise<Date> {
    const openpgp = await loadOpenpgp();
    if (detached.length === 0) throw badSignature('the .sig file is empty');
    const text = Buffer.from(detached).toString('latin1');
    const reading = text.startsWith('-----BEGIN')
      ? openpgp.readSignature({ armoredSignature: text })
      : openpgp.readSignature({ binarySignature: detached });
    const signature = await reading.catch(() => {
      throw badSignature('the .sig file is not an OpenPGP signature');
    });
    return this.#verify(await openpgp.createMessage({ binary: bytes }), signature);
  }

  /** Checks a message in the cleartext form, and returns its text. */
  async cleartext(bytes: Uint8Array): Promise<string> {
    const openpgp = await loadOpenpgp();
    const cleartextMessage = Buffer.from(bytes).toString();
    const message = await openpgp.readCleartextMessage({ cleartextMessage }).catch(() => {
      throw badSignature('it is not a whole signed message');
    });
    await this.#verify(message);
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
    const date = new Date(Date.now() + CLOCK_SLACK_MS);
    const verificationKeys = [...this.#pubkey.keys];
    const { signatures } = await openpgp
      .verify({ message: message as Message<Uint8Array>, signature, verificationKeys, format, date, config })
      .catch((cause: unknown) => {
        throw badSignature(messageOf(cause));
      });
    let fault = `it was not made by the key of ${this.#user}`;
    for (const { keyID, verified, signature: parsed } of signatures) {
      const key = verificationKeys.find((candidate) => candidate.getKeys(keyID).length > 0);
      const [part] = key?.getKeys(keyID) ?? [];
      if (!key || !part) continue;
      await requireUnrevoked(key, part);
      try {
        await verified;
      } catch (cause) {
        const isMismatch = /digest did not match|verification failed/i.test(messageOf(cause));
        fault = isMismatch ? 'the file is not the one that was signed' : messageOf(cause);
        continue;
      }
      const [packet] = (await parsed).packets;
      const ends = await Promise.all([key, part].map((each) => each.getExpirationTime()));
      if (ends.some((end) => end instanceof Date && end < new Date()))
        this.#warn('expired-key', 'has expired; what it signed before then is accepted');
      if (part !== key) this.#warn('signing-subkey', 'signs with a subkey, which Sculpt OS cannot verify');
      if (packet?.hashAlgorithm === hash.sha1) this.#warn('weak-signature', 'has signed with SHA-1, which is weak');
      return packet?.created ?? new Date(0);
    }
    throw badSignature(fault);
  }

  #warn(code: Notice['code'], what: string): void {
    if (isFirstSight(this.#warned, code)) this.#task.onWarning?.({ code, message: `the key of ${this.#user} ${what}` });
  }
}
