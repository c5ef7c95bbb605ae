// When a key is valid: its expiry, and dates that this machine's clock has not reached.
import type { Key, SignaturePacket } from 'openpgp';
import { DepotError } from '../../errors/error.js';
import { loadOpenpgp } from './openpgp.js';
import { type KeyPart, latestSigningTime } from './pubkey.js';

export const dayOf = (date: Date): string => date.toISOString().slice(0, 10);

/** What a key says of itself, of its names and of its subkeys. */
function selfSignaturesOf(key: Key, subkeys = key.subkeys): SignaturePacket[] {
  const { directSignatures } = key as Key & { directSignatures: SignaturePacket[] };
  return [
    ...directSignatures,
    ...key.users.flatMap(({ selfCertifications }) => selfCertifications),
    ...subkeys.flatMap(({ bindingSignatures }) => bindingSignatures),
  ];
}

/** When the key or its `part` expires, whichever comes first. */
export async function expiryOf(key: Key, part: KeyPart): Promise<Date | undefined> {
  const ends = await Promise.all([key, part].map((each) => each.getExpirationTime().catch(() => null)));
  return ends.filter((end) => end instanceof Date).sort((a, b) => a.getTime() - b.getTime())[0];
}

/** A copy that never expires. Its signatures still verify, since the library checks the bytes that it has read. */
export async function withoutExpiry(key: Key): Promise<Key> {
  const copy = await (await loadOpenpgp()).readKey({ binaryKey: key.write() });
  for (const signature of selfSignaturesOf(copy)) signature.keyNeverExpires = true;
  return copy;
}

/** The latest date in a key, or in a signature that it has made, if that is after `limit`. */
export function dateAhead(key: Key, signed?: Date, limit = latestSigningTime()): Date | undefined {
  const dates = [key.getCreationTime(), signed, ...selfSignaturesOf(key).map(({ created }) => created)];
  const latest = new Date(Math.max(...dates.map((date) => date?.getTime() ?? 0)));
  return latest > limit ? latest : undefined;
}

export function clockBehind(what: string, date: Date, otherwise: string): DepotError {
  const [stated, now] = [date, new Date()].map((each) => each.toISOString().replace('T', ' ').slice(0, 16));
  return new DepotError('wrong-clock', `${what} is dated ${stated} UTC, but this machine's clock says ${now}`, {
    hint: `set the clock; if it is right, ${otherwise}`,
  });
}
