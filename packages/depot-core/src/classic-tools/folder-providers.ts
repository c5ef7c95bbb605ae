// The providers that a depot folder or a repository names. Their keys count for this call alone.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DepotError } from '../errors/error.js';
import { openProviderDepot, type ProviderDepot } from '../remote/client/catalog.js';
import type { FetchRun } from '../remote/client/run.js';
import { temporaryProvider } from '../remote/trust/add-provider.js';
import { readProviderFolder } from '../remote/trust/addresses.js';
import { findProvider, haveSameKeys, type Provider } from '../remote/trust/providers.js';
import { dayOf } from '../remote/trust/validity.js';
import type { VerifierTask } from '../remote/trust/verifier.js';
import { taskOf } from '../task/task.js';
import { providerFolderOf, providerFolders, type ToolOptions } from './places.js';

async function providerInFolder(user: string, options: ToolOptions): Promise<Provider | undefined> {
  const folder = providerFolderOf(user, options);
  if (folder === undefined) return undefined;
  const { urls } = await readProviderFolder(folder);
  if (existsSync(join(folder, 'download'))) return temporaryProvider(user, urls, join(folder, 'pubkey'));
  throw new DepotError('no-such-file', `missing download location of ${user}`, {
    hint: `write the provider's address into ${join(folder, 'download')}`,
  });
}

/** Goa and Sculpt accept what a key signs after its copy has expired, since the pubkeys that they ship are seldom renewed. */
export function acceptingExpiredKeys(options: ToolOptions): VerifierTask {
  const onExpiredKey = (user: string, expiry: Date): void => {
    const folder = providerFolderOf(user, options);
    const copy = folder === undefined ? `the store's key of ${user}` : join(folder, 'pubkey');
    options.onWarning?.({
      code: 'expired-key',
      message: `${copy} is out of date: it expired on ${dayOf(expiry)}, and ${user} has signed with the key since`,
      hint: `the signature is accepted, as Genode's tools do; get the renewed pubkey from ${user}`,
    });
  };
  return { ...taskOf(options), onExpiredKey };
}

export async function openFolderProvider(run: FetchRun, user: string, options: ToolOptions): Promise<ProviderDepot> {
  const provider = await providerInFolder(user, options);
  if (provider || findProvider(run.store, user))
    return openProviderDepot(run, user, { providers: provider && [provider] });
  const folders = providerFolders(user, options);
  throw new DepotError('unknown-provider', `missing public-key file for ${user}`, {
    details: folders.length > 1 ? [['looked in', 'sculpt/depot/ of each repository']] : [],
    hint: `put the provider's "pubkey" and "download" into ${join(folders.at(-1) ?? '', '/')}`,
  });
}

/** Whether the store trusts the key that was used, so that the names which it signed may outlast the call. */
export function isTrusted({ store }: FetchRun, { user, provider, verifier }: ProviderDepot): boolean {
  const trusted = findProvider(store, user);
  return trusted !== undefined && haveSameKeys(trusted, provider) && !verifier.hasUsedExpiredKey;
}
