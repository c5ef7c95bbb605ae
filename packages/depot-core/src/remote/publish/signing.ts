// Who signs a publication, and with which key.

import { partsOf, typeOf } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import type { Selection } from '../../resolve/selection.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import type { WritableMirror } from '../transport/mirror.js';
import { gpgSigner } from '../trust/gpg.js';
import { findProvider } from '../trust/providers.js';
import { fileSigner, ownerOf, type Signer, signingPart } from '../trust/signer.js';
import { publishedPubkey, type Signing } from './catalog.js';
import type { PublishOptions } from './options.js';

function providerOf({ roots, archives }: Selection, stated: string | undefined): string {
  const pkgs = roots.filter((path) => typeOf(path) === 'pkg' || typeOf(path) === 'index');
  const users = [...new Set((pkgs.length > 0 ? pkgs : roots).map((path) => partsOf(path).user))];
  const user = stated ?? (users.length === 1 ? users[0] : undefined);
  if (user === undefined) {
    const hint = 'say whose key it is with --as USER';
    throw new DepotError('unclear-provider', `the selection has archives of ${users.join(', ')}`, { hint });
  }
  if (archives.some((path) => partsOf(path).user === user)) return user;
  throw new DepotError('nothing-to-sign', `the key is that of ${user}, but no selected archive is`, {
    hint: `a provider signs only its own names: use the key of ${users.join(' or ')}, or publish with no key`,
  });
}

export async function chooseSigning(
  store: Store,
  selection: Selection,
  target: WritableMirror,
  options: PublishOptions,
): Promise<Signing | undefined> {
  if (options.keyFile !== undefined) {
    const signer = await fileSigner(options.keyFile, options.passphrase);
    return { signer, user: providerOf(selection, options.user ?? ownerOf(signer.pubkey)) };
  }
  if (!options.gpg) return undefined;
  const user = providerOf(selection, options.user);
  const { fingerprints } = (await publishedPubkey(target, user)) ?? findProvider(store, user) ?? {};
  const named = options.gpg === true ? undefined : options.gpg;
  return { user, signer: await gpgSigner({ user, named, fingerprints }, options) };
}

export async function warnUnlessSculptVerifies({ pubkey }: Signer, task: Task): Promise<void> {
  for (const key of pubkey.keys) {
    const part = await signingPart(key);
    if (part === key && key.getAlgorithmInfo().algorithm.startsWith('rsa')) continue;
    task.onWarning?.({
      code: 'key-not-for-sculpt',
      message: `Sculpt OS cannot verify these signatures: they are made with ${part === key ? 'another algorithm than RSA' : 'a subkey'}`,
      hint: '"depot key generate" makes a key that it can verify',
    });
  }
}
