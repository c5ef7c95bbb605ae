// Who signs a publication, and with which key.
import { ARCHIVE_TYPES, partsOf, typeOf } from '../../../archive/path.js';
import { DepotError } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import type { Selection } from '../../../resolve/selection.js';
import type { Store } from '../../../store/store.js';
import type { Task } from '../../../task/task.js';
import type { Storage } from '../../transport/mirror.js';
import { gpgSigner } from '../../trust/gpg.js';
import type { SigningKeyOptions } from '../../trust/key-options.js';
import { findProvider, requireUser } from '../../trust/providers.js';
import { type Pubkey, pubkeyOf, readKeyFile, readKeys } from '../../trust/pubkey.js';
import { fileSigner, namesUser, ownerOf } from '../../trust/signer.js';
import { publishedPubkey, type Signing } from './published-key.js';

export interface SigningOptions extends SigningKeyOptions, Task {}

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

/** Goa keeps the tarballs of other users beside the provider's own, so the key has to tell where there are several. */
async function providerAt(mirror: Storage, key: Pubkey): Promise<string> {
  const signs: readonly string[] = ['pubkey', 'catalog', ...ARCHIVE_TYPES];
  const users: string[] = [];
  for (const name of await mirror.namesIn('')) {
    if (['blocks', 'bundles', 'catalogs'].includes(name)) continue;
    if ((await mirror.namesIn(`${name}/`)).some((inner) => signs.includes(inner))) users.push(name);
  }
  const pubkeys = await Promise.all(users.map((user) => publishedPubkey(mirror, user).catch(ignoreRecoverable)));
  const byKey = users.filter((_, index) =>
    pubkeys[index]?.fingerprints.some((each) => key.fingerprints.includes(each)),
  );
  const byName = users.filter((user) => key.keys.some((each) => each.getUserIDs().some((id) => namesUser(id, user))));
  const withPubkey = users.filter((_, index) => pubkeys[index]);
  const [only] = [users, byKey, byName, withPubkey].find(({ length }) => length === 1) ?? [];
  if (only !== undefined) return only;
  const found = users.length > 0 ? `the providers ${users.join(', ')}` : 'no provider';
  throw new DepotError('unclear-provider', `${mirror.location} has ${found}`, {
    hint: users.length > 0 ? AS_HINT : 'name the folder above that of the provider',
  });
}

/**
 * Nothing if the options name no key. Without a selection the provider is the key's owner, or the mirror's only one.
 * `openKeys` compares the key with the mirror's, under the lock.
 */
export async function chooseSigning(
  store: Store,
  selection: Selection | undefined,
  mirror: Storage,
  options: SigningOptions,
): Promise<Signing | undefined> {
  const { keyFile, gpg } = options;
  if (keyFile === undefined && !gpg) return undefined;
  const inFile = keyFile === undefined ? [] : await readKeys(readKeyFile(keyFile), keyFile);
  const stated = options.user ?? ownerOf(pubkeyOf(inFile));
  const user = selection ? providerOf(selection, stated) : (stated ?? (await providerAt(mirror, pubkeyOf(inFile))));
  requireUser(user);
  const published = await publishedPubkey(mirror, user);
  const known = published ?? findProvider(store, user);
  const choice = { ...options, fingerprints: known?.fingerprints.length ? known.fingerprints : undefined };
  const signer =
    keyFile === undefined
      ? await gpgSigner({ ...choice, user, named: typeof gpg === 'string' ? gpg : undefined }, options)
      : await fileSigner(keyFile, choice);
  return { user, signer };
}
