// A provider's change of key, as its publisher sees it: which keys came before the one that signs, and what is left
// to do on a mirror that still shows one of them.
import { isIndexFile } from '../../../archive/path.js';
import { DepotError, waysOut } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { mapConcurrently, startStep } from '../../../task/task.js';
import { unverifiedText } from '../../format/catalog/head.js';
import { archiveOfClassicFile, SIGNATURE_BYTES } from '../../format/classic/tarball.js';
import { HANDOVER_BYTES, handoverName, parseHandover } from '../../trust/handover.js';
import { keysOf, type Pubkey } from '../../trust/pubkey.js';
import { readHandover } from '../../trust/rules.js';
import { signedByUsableKey, Verifier } from '../../trust/verifier.js';
import type { Journal } from './journal.js';
import { ownVerifier, publishedPubkey, type Signing } from './published-key.js';
import type { WritableMirror } from './writable.js';

export interface Keys extends Signing {
  /** For what the provider has signed at the mirror before. */
  readonly verifier: Verifier;
  /** What to do if a signature is by one of the keys in the mirror's pubkey that the store does not know. */
  readonly otherKeysHint?: string | undefined;
  /** The handovers that lead to the signer's key, oldest first, by the key that hands over. */
  readonly handovers: ReadonlyMap<string, Uint8Array>;
  /** Set if the mirror's pubkey is still one of those keys. It verifies what that key has signed. */
  readonly former?: Verifier | undefined;
}

export const shares = (pubkey: Pubkey, fingerprints: Iterable<string>): boolean =>
  [...fingerprints].some((fingerprint) => pubkey.fingerprints.includes(fingerprint));

/** Those of the handovers that lead to `pubkey`. They are the store's own, or a signed head has named them. */
export async function chainTo(
  user: string,
  pubkey: Pubkey,
  handovers: ReadonlyMap<string, Uint8Array>,
): Promise<Map<string, Uint8Array>> {
  const links = await Promise.all(
    [...handovers].map(async ([from, bytes]) => {
      const next = await (async () => parseHandover(unverifiedText(bytes), user, from))().catch(ignoreRecoverable);
      return { from, bytes, to: next?.fingerprints ?? [] };
    }),
  );
  const chain: [string, Uint8Array][] = [];
  const reached = new Set(pubkey.fingerprints);
  for (const fingerprint of reached) {
    for (const { from, bytes } of links.filter((link) => link.to.includes(fingerprint) && !reached.has(link.from))) {
      chain.unshift([from, bytes]);
      reached.add(from);
    }
  }
  return new Map(chain);
}

/** The key to which this one has handed over at the mirror, if it has. */
export async function successorAt(
  mirror: WritableMirror,
  { user, signer }: Signing,
): Promise<{ next: Pubkey; bytes: Uint8Array } | undefined> {
  const [from = ''] = signer.pubkey.fingerprints;
  const bytes = await mirror.read(handoverName(user, from), { maxBytes: HANDOVER_BYTES });
  const verifier = new Verifier(user, signer.pubkey, {}, { isOwner: true });
  const next = bytes && (await readHandover(bytes, user, from, verifier).catch(ignoreRecoverable));
  return bytes && next && { next, bytes };
}

export function handedOver({ user, signer }: Signing, location: string): DepotError {
  const message = `the key ${signer.pubkey.fingerprints.join(', ')} of ${user} has handed over at ${location}, and no longer counts`;
  return new DepotError('former-key', message, {
    hint: 'sign with the new key; if "depot key rotate" was interrupted, run it again',
  });
}

/** Refuses a key that has handed over, and one that the mirror's clients would not accept. `more` are new handovers. */
export async function openKeys(
  mirror: WritableMirror,
  journal: Journal,
  signing: Signing,
  more: ReadonlyMap<string, Uint8Array> = new Map(),
): Promise<Keys> {
  const { store, options } = mirror;
  const { user, signer } = signing;
  if (shares(signer.pubkey, journal.head()?.head.formerKeys ?? []) || (await successorAt(mirror, signing)))
    throw handedOver(signing, mirror.location);
  const known = journal.handovers();
  if (shares(signer.pubkey, known.keys())) {
    options.onWarning?.({
      code: 'former-key',
      message: `this key of ${user} has handed over at another mirror, and clients that have followed refuse it`,
      hint: 'sign with the new key, which changes the key of this mirror too',
    });
  }
  const handovers = await chainTo(user, signer.pubkey, new Map([...known, ...more]));
  const published = await publishedPubkey(mirror, user);
  if (!published || shares(published, signer.pubkey.fingerprints) || !shares(published, handovers.keys()))
    return { user, signer, handovers, ...(await ownVerifier(store, mirror, signing, published, options)) };
  const former = new Verifier(user, keysOf(published, [...handovers.keys()]), {}, { isOwner: true });
  return { user, signer, handovers, former, verifier: new Verifier(user, signer.pubkey, {}, { isOwner: true }) };
}

/** Signs again every classic file that the former key has signed, whether the catalog lists it or not. Returns how many. */
export async function signClassicFilesAgain(mirror: WritableMirror, { user, signer, former }: Keys): Promise<number> {
  const { options } = mirror;
  const sizes = new Map((await mirror.list(`${user}/`)).map(({ name, size }) => [name, size]));
  const signed = [...sizes.keys()].filter((name) => archiveOfClassicFile(name) && sizes.has(`${name}.sig`));
  const advance = startStep(options, 'signing', 'files', signed.length);
  const signAgain = async (name: string): Promise<boolean> => {
    advance();
    const signature = await mirror.read(`${name}.sig`, { maxBytes: SIGNATURE_BYTES }).catch(ignoreRecoverable);
    if (signature && (await signedByUsableKey(signature, signer.pubkey))) return false;
    const bytes = await mirror.read(name, { maxBytes: sizes.get(name) ?? 0 });
    // Whoever else can write to the mirror must not get a file signed by putting it there.
    if (bytes && signature && (await former?.detached(bytes, signature).catch(ignoreRecoverable))) {
      await mirror.write(`${name}.sig`, await signer.detach(bytes));
      return true;
    }
    options.onWarning?.({
      code: 'bad-signature',
      message: `${name} is not signed again, since the old key has not signed it`,
      ...waysOut('publish it again with --classic', 'remove it'),
    });
    return false;
  };
  const isIndex = (name: string): boolean => [archiveOfClassicFile(name)].some((path) => path && isIndexFile(path));
  const tarballs = await mapConcurrently(
    signed.filter((name) => !isIndex(name)),
    2,
    signAgain,
  );
  return [...tarballs, ...(await mapConcurrently(signed.filter(isIndex), 2, signAgain))].filter(Boolean).length;
}
