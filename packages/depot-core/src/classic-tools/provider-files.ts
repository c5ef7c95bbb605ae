// Gives an exported depot folder the pubkey and download files that Goa and tool/depot read.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { writeFileDurably } from '../host/files.js';
import { findProvider, type Provider } from '../remote/trust/providers.js';
import type { Store } from '../store/store.js';
import type { Task } from '../task/task.js';

const isTaken = (file: string): boolean => fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;

async function holdsKeyOf(file: string, { pubkey, fingerprints }: Provider): Promise<boolean> {
  if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return false;
  if (fs.readFileSync(file, 'latin1') === pubkey) return true;
  const { readKeyFile, readPubkey } = await import('../remote/trust/pubkey.js');
  const present = await readPubkey(readKeyFile(file), file).catch(ignoreRecoverable);
  return present?.fingerprints.some((fingerprint) => fingerprints.includes(fingerprint)) ?? false;
}

/** Only for providers that the store itself trusts. A file that is there stays as it is. */
export async function writeProviderFiles(
  store: Store,
  users: Iterable<string>,
  depot: string,
  task: Task,
): Promise<void> {
  for (const user of users) {
    const provider = findProvider(store, user);
    if (!provider) continue;
    const { providerFiles } = await import('../remote/trust/addresses.js');
    const { pubkey, download } = providerFiles(provider);
    if (pubkey === undefined) continue;
    const [keyFile, addressFile] = [join(depot, user, 'pubkey'), join(depot, user, 'download')];
    if (!isTaken(keyFile)) writeFileDurably(keyFile, pubkey);
    else if (!(await holdsKeyOf(keyFile, provider))) {
      task.onWarning?.({
        code: 'other-key-kept',
        message: `${keyFile} is not the key that the store trusts for ${user}, and stays as it is`,
        hint: 'if it is the wrong one, remove it and export again',
      });
      continue;
    }
    if (download !== undefined && !isTaken(addressFile)) writeFileDurably(addressFile, download);
  }
}
