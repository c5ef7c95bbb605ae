import { usageError } from '../errors/error.js';
import { readProviderFolder, trustProvider } from '../remote/trust/add-provider.js';
import { type StoreRef, withStore } from '../request/store.js';
import type { Task } from '../task/task.js';

export interface AddProviderOptions extends Task {
  /** With a user's name: its mirrors. */
  readonly url?: readonly string[] | undefined;
  /** With a user's name: the file with its public key. */
  readonly pubkey?: string | undefined;
  /** Trusts this key in place of the one that the provider has. */
  readonly replace?: boolean | undefined;
}

export interface AddedProvider {
  readonly user: string;
  readonly fingerprints: readonly string[];
  readonly urls: readonly string[];
}

/**
 * Trusts a key for a user's names. `provider` is that user, or a folder of that name with `pubkey` and `download`.
 * @example
 * await addProvider('store', 'ada', { url: ['https://example.org/depot'], pubkey: 'keys/pubkey' });
 */
export async function addProvider(
  store: StoreRef,
  provider: string,
  options: AddProviderOptions = {},
): Promise<AddedProvider> {
  const { url, pubkey } = options;
  if (!url !== !pubkey) throw usageError('--url and --pubkey go together', 'or name a folder, with neither');
  const source = url && pubkey ? { user: provider, urls: url, pubkeyFile: pubkey } : await readProviderFolder(provider);
  const { user, fingerprints, urls } = await withStore(store, options, (opened) =>
    trustProvider(opened, source, options),
  );
  return { user, fingerprints, urls };
}
