// A handover, <user>/handovers/<fingerprint>: a provider's old key signs the one that follows it.
import { DepotError } from '../../errors/error.js';
import { signedFields } from '../format/catalog/head.js';
import { type Pubkey, readPubkey } from './pubkey.js';
import type { Signer } from './signer.js';

export const HANDOVER_BYTES = 2 ** 20;
const FIRST_LINE = 'eris-depot handover 1';

export const handoverName = (user: string, fingerprint: string): string => `${user}/handovers/${fingerprint}`;

export function signHandover(user: string, old: Signer, next: Pubkey): Promise<Uint8Array> {
  const key = Buffer.concat(next.keys.map((each) => each.write())).toString('base64');
  const keyLines = (key.match(/.{1,72}/g) ?? []).map((line) => `key ${line}`);
  return old.clearsign(
    [FIRST_LINE, `provider ${user}`, `from ${old.pubkey.fingerprints[0]}`, ...keyLines, ''].join('\n'),
  );
}

/** The key to which the text of a handover passes from the key `from`. */
export function parseHandover(text: string, user: string, from: string): Promise<Pubkey> {
  const { first, all } = signedFields(text);
  if (first !== FIRST_LINE || all('provider').join() !== user || all('from').join() !== from)
    throw new DepotError('bad-handover', `it is signed, but it does not hand over the key ${from} of ${user}`);
  return readPubkey(Buffer.from(all('key').join(''), 'base64'), handoverName(user, from));
}
