// The rules by which a provider's head is believed. `fetch`, `mirror copy` and `mirror verify` all judge by these
// functions, which read no file, ask no server and record nothing. docs/reference/published-depot.md specifies the same rules.
//
// 1. Signature. A head counts only if the trusted key has signed it, for this provider. A key that a mirror shows
//    is never trusted for being there. (`readHead`)
// 2. Revocation. A copy of the trusted key, from wherever it comes, can add subkeys, renewals and revocations that
//    the key itself has signed, and can take none away. What a revoked key has signed counts for nothing, whatever
//    its date: neither a head nor a handover. (`renewedBy` in pubkey.ts, and `Verifier`)
// 3. Handover. When a head is by another key, the trusted key may have signed a handover. The key that it names
//    then takes its place, and the rules apply again. The head that was seen last stays. (`followHandovers`)
// 4. Rollback. A head never has a lower sequence number than one that was seen before, nor the same number and
//    another catalog. (`isRollback`)
// 5. Expiry. A head that states a time is refused from that time on. (`requireUnexpired`) So is a signature that was
//    made after its key expired, except by the stand-ins for Genode's tools. (`Verifier`)
import { DepotError } from '../../errors/error.js';
import { catalogIdOf, type Head, parseHead } from '../format/catalog/head.js';
import { HANDOVER_BYTES, handoverName, parseHandover } from './handover.js';
import type { SeenHead } from './providers.js';
import type { Pubkey } from './pubkey.js';
import type { Verifier } from './verifier.js';

/** A mirror could send a client round in a circle of keys. */
const MOST_HANDOVERS = 32;

export async function readHead(bytes: Uint8Array, user: string, verifier: Verifier): Promise<Head> {
  if (/^\s*</.test(Buffer.from(bytes).toString('utf8', 0, 100).replace('\uFEFF', '')))
    throw new DepotError('web-page', 'it is a web page, not a catalog');
  return parseHead(await verifier.cleartext(bytes), user);
}

/** The key to which the key `from` hands over. */
export async function readHandover(bytes: Uint8Array, user: string, from: string, verifier: Verifier): Promise<Pubkey> {
  return parseHandover(await verifier.cleartext(bytes, { isLasting: true }), user, from);
}

/** What came of judging the heads of some mirrors with one key. */
export interface Trial<T> {
  readonly outcome: T;
  readonly verifier: Verifier;
  /** Set if a head is by another key. It gives what `accept` makes of a file of that mirror, or nothing if there is none. */
  readonly get?:
    | ((file: {
        name: string;
        maxBytes: number;
        accept(bytes: Uint8Array): Promise<Pubkey>;
      }) => Promise<Pubkey | undefined>)
    | undefined;
}

/** Calls `attempt` for the trusted key, and then with each key to which the last has handed over. Gives the last outcome. */
export async function followHandovers<T>(user: string, attempt: (next?: Pubkey) => Promise<Trial<T>>): Promise<T> {
  let trial = await attempt();
  for (let count = 0; count < MOST_HANDOVERS; count++) {
    const { verifier, get } = trial;
    let next: Pubkey | undefined;
    for (const from of verifier.pubkey.fingerprints) {
      const accept = (bytes: Uint8Array): Promise<Pubkey> => readHandover(bytes, user, from, verifier);
      next ??= await get?.({ name: handoverName(user, from), maxBytes: HANDOVER_BYTES, accept });
    }
    if (!next) break;
    trial = await attempt(next);
  }
  return trial.outcome;
}

export const isRollback = (head: Head, { sequence, catalog }: SeenHead): boolean =>
  head.sequence < sequence || (head.sequence === sequence && catalogIdOf(head) !== catalog);

export function requireNoRollback(head: Head, seen: SeenHead | undefined): void {
  if (!seen || !isRollback(head, seen)) return;
  const how = head.sequence < seen.sequence ? 'older than' : 'not the same as';
  const message = `its catalog has the sequence number ${head.sequence}, and is ${how} number ${seen.sequence}, which was seen before`;
  throw new DepotError('old-catalog', message, {
    hint: `the mirror is behind, or replays an old one; if ${head.provider} has started afresh, remove the provider and add it again`,
  });
}

export function requireUnexpired({ provider, expires }: Head, now: Date): void {
  if (!expires || expires > now) return;
  throw new DepotError('expired-catalog', `it expired at ${expires.toISOString().replace(/\.\d+/, '')}`, {
    hint: `check this machine's clock; else the mirror is behind, or ${provider} has to run "depot mirror renew"`,
  });
}
