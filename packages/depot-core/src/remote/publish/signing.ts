// Who signs a publication, and with which key.
import { partsOf, typeOf } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import type { Selection } from '../../resolve/selection.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import type { WritableMirror } from '../transport/mirror.js';
import { gpgSigner } from '../trust/gpg.js';
import { findProvider, requireUser } from '../trust/providers.js';
import { pubkeyOf, readKeyFile, readKeys } from '../trust/pubkey.js';
import { ownVerifier, publishedPubkey } from '../trust/published-key.js';
import { fileSigner, type KeyChoice, ownerOf, type Signer } from '../trust/signer.js';
import type { Verifier } from '../trust/verifier.js';

export { publishedPubkey, writePubkey } from '../trust/published-key.js';

export interface Signing {
  /** The provider. Only its own archives are signed. */
  readonly user: string;
  readonly signer: Signer;
  /** For what the provider has signed on the target before. */
  readonly verifier: Verifier;
}

export interface SigningOptions extends Task, Omit<KeyChoice, 'fingerprints'> {
  /** Signs the provider's names with the secret key in this file. */
  readonly keyFile?: string | undefined;
  /** Signs them through GnuPG; a string says with which key. */
  readonly gpg?: boolean | string | undefined;
  /** The provider, where neither the key nor the selection tells. */
  readonly user?: string | undefined;
}

const AS_HINT = 'say whose key it is with --as USER';

function providerOf({ roots, archives }: Selection, stated: string | undefined): string {
  const pkgs = roots.filter((path) => typeOf(path) === 'pkg' || typeOf(path) === 'index');
  const users = [...new Set((pkgs.length > 0 ? pkgs : roots).map((path) => partsOf(path).user))];
  const user = stated ?? (users.length === 1 ? users[0] : undefined);
  if (user === undefined)
    throw new DepotError('unclear-provider', `the selection has archives of ${users.join(', ')}`, { hint: AS_HINT });
  if (archives.some((path) => partsOf(path).user === user)) return user;
  throw new DepotError('nothing-to-sign', `the key is that of ${user}, but no selected archive is`, {
    hint: `a provider signs only its own names: use the key of ${users.join(' or ')}, or publish with no key`,
  });
}

async function onlyProviderAt(target: WritableMirror): Promise<string> {
  throw new DepotError('unclear-provider', `it is not clear which provider at ${target.location} is meant`, {
    hint: AS_HINT,
  });
}

/** Nothing if the options name no key. Without a selection the provider is the key's owner, or the target's only one. */
export async function chooseSigning(
  store: Store,
  selection: Selection | undefined,
  target: WritableMirror,
  options: SigningOptions,
): Promise<Signing | undefined> {
  const { keyFile, gpg } = options;
  if (keyFile === undefined && !gpg) return undefined;
  const inFile = keyFile === undefined ? [] : await readKeys(readKeyFile(keyFile), keyFile);
  const stated = options.user ?? ownerOf(pubkeyOf(inFile));
  const user = selection ? providerOf(selection, stated) : (stated ?? (await onlyProviderAt(target)));
  requireUser(user);
  const published = await publishedPubkey(target, user);
  const known = published ?? findProvider(store, user);
  const choice = { ...options, fingerprints: known?.fingerprints.length ? known.fingerprints : undefined };
  const signer =
    keyFile === undefined
      ? await gpgSigner({ ...choice, user, named: typeof gpg === 'string' ? gpg : undefined }, options)
      : await fileSigner(keyFile, choice);
  return { user, signer, verifier: await ownVerifier(store, target, { user, signer }, published, options) };
}

/** Sculpt OS verifies only RSA, and only against the primary key. */
export async function warnUnlessSculptVerifies({ pubkey, part }: Signer, task: Task): Promise<void> {
  const isPrimary = pubkey.fingerprints.includes(part.getFingerprint().toUpperCase());
  if (isPrimary && part.getAlgorithmInfo().algorithm.startsWith('rsa')) return;
  task.onWarning?.({
    code: 'key-not-for-sculpt',
    message: `Sculpt OS cannot verify these signatures: they are made with ${isPrimary ? 'another algorithm than RSA' : 'a subkey'}`,
    hint: 'it takes only those of a primary RSA key, such as "depot key generate" makes',
  });
}
