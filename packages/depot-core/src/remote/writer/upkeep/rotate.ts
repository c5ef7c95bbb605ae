// Handing a provider over to another key. The old key signs the handover, and the rest is what any publisher with the
// new key does on a mirror that still shows the old one. So it can be run again after a kill.

import { DepotError } from '../../../errors/error.js';
import { type Head, unverifiedText } from '../../format/catalog/head.js';
import { parseHandover, signHandover } from '../../trust/handover.js';
import { findProvider } from '../../trust/providers.js';
import { renewedBy, requireUnrevoked } from '../../trust/pubkey.js';
import { pubkeyOfProvider } from '../../trust/refresh.js';
import type { Signer } from '../../trust/signer.js';
import { Journal } from '../mirror/journal.js';
import { chainTo, handedOver, shares, successorAt } from '../mirror/keys.js';
import type { Signing } from '../mirror/published-key.js';
import { keyConflict, publishedPubkey } from '../mirror/published-key.js';
import type { WritableMirror } from '../mirror/writable.js';
import { writeContent } from '../publish/content.js';
import { openExisting } from './signed-change.js';

/** The secret key at hand may be older than its revocation, which the mirror or the store then knows. */
async function requireNotRevoked(mirror: WritableMirror, { user, signer }: Signing): Promise<void> {
  const { store } = mirror;
  const provider = findProvider(store, user);
  const copies = [await publishedPubkey(mirror, user), provider?.pubkey ? await pubkeyOfProvider(provider) : undefined];
  const { keys } = await renewedBy(signer.pubkey, ...copies.filter((copy) => copy !== undefined));
  for (const key of keys) for (const part of key.getKeys(signer.part.getKeyID())) await requireUnrevoked(key, part);
}

/** A key hands over once: clients that have followed one handover would never see another. */
async function handoverOf(mirror: WritableMirror, old: Signing, next: Signer): Promise<Uint8Array> {
  const { user, signer } = old;
  const [from = ''] = signer.pubkey.fingerprints;
  const earlier =
    (await successorAt(mirror, old))?.bytes ?? new Journal(mirror.store, user, mirror).handovers().get(from);
  if (!earlier) return signHandover(user, signer, next.pubkey);
  if (shares(await parseHandover(unverifiedText(earlier), user, from), next.pubkey.fingerprints)) return earlier;
  throw handedOver(old, mirror.location);
}

export async function rotateKey(
  mirror: WritableMirror,
  old: Signing,
  next: Signer,
): Promise<{ head: Head; signedAgain: number }> {
  const { user, signer } = old;
  const [from = ''] = signer.pubkey.fingerprints;
  if (shares(next.pubkey, signer.pubkey.fingerprints))
    throw new DepotError('bad-key', 'the new key is the same as the old one', {
      hint: '"depot key generate" makes another',
    });
  await requireNotRevoked(mirror, old);
  const handovers = new Map([[from, await handoverOf(mirror, old, next)]]);
  const published = await publishedPubkey(mirror, user);
  // A mirror that was restored from a backup may show a key from before the old one.
  const earlier = await chainTo(user, signer.pubkey, new Journal(mirror.store, user, mirror).handovers());
  if (published && !shares(published, [...earlier.keys(), from, ...next.pubkey.fingerprints]))
    throw keyConflict(mirror, user, published, signer.pubkey, 'give that key with --key');
  const catalog = await openExisting(mirror, { user, signer: next }, handovers);
  await writeContent(mirror, catalog);
  return { head: await catalog.commit(), signedAgain: catalog.signedAgain };
}
