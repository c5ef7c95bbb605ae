// Moving a store's trust in a provider on to the key that the trusted one has handed over to.
import { ignoreRecoverable } from '../../errors/recoverable.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import { Downloads } from '../transport/downloads.js';
import { openMirror, type TransferOptions } from '../transport/locations.js';
import { findProvider, haveSameKeys, type Provider, updateProvider } from './providers.js';
import type { Pubkey } from './pubkey.js';
import { pubkeyOfProvider } from './refresh.js';
import { followHandovers } from './rules.js';
import { Verifier } from './verifier.js';

/** Records that a provider has handed over, and gives it with its next key. */
export async function recordHandover(store: Store, provider: Provider, next: Pubkey, task: Task): Promise<Provider> {
  const key = { fingerprints: next.fingerprints, pubkey: next.armored };
  await updateProvider(store, provider, task, (known) =>
    known && haveSameKeys(known, provider) ? { ...known, ...key } : undefined,
  );
  task.onNote?.(
    `${provider.user} has changed its key: ${provider.fingerprints.join(', ')} has handed over to ${next.fingerprints.join(', ')}`,
  );
  return { ...provider, ...key };
}

/** If the mirrors show that the trusted key has handed over to the offered one, the store follows, as a fetch would. */
export async function followToOffered(
  store: Store,
  { user, urls }: Pick<Provider, 'user' | 'urls'>,
  offered: Pubkey,
  options: TransferOptions,
): Promise<void> {
  const known = findProvider(store, user);
  if (!known || known.unsigned || haveSameKeys(known, offered)) return;
  const mirrors = await Promise.all(urls.map((url) => openMirror(url, options)));
  const [downloads, trusted] = [new Downloads(options), await pubkeyOfProvider(known)];
  const reached = await followHandovers(user, async (key = trusted) => ({
    outcome: key,
    verifier: new Verifier(user, key, options),
    get: haveSameKeys(key, offered)
      ? undefined
      : (file) => downloads.get(mirrors, { ...file, fresh: true }).catch(ignoreRecoverable),
  }));
  if (haveSameKeys(reached, offered)) await recordHandover(store, known, reached, options);
}
