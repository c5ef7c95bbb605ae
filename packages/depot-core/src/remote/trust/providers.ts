// The providers that a store trusts, one file each in <store>/providers/.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { faultOfElement } from '../../archive/path.js';
import { DepotError, type Detail } from '../../errors/error.js';
import { makeFolderDurably, syncFolder, writeFileDurably } from '../../host/files.js';
import { withLock } from '../../store/locks.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import { nearest } from '../../text/nearest.js';

export interface Provider {
  readonly user: string;
  readonly urls: readonly string[];
  readonly fingerprints: readonly string[];
  /** Armored. */
  readonly pubkey: string;
  /** The newest head that was verified. */
  readonly seen?: { readonly sequence: number; readonly catalog: string } | undefined;
  /** For each classic index, when the newest one was signed, in seconds since 1970. */
  readonly indexes?: Readonly<Record<string, number>> | undefined;
}

const FORMAT = 1;

const folderOf = (store: Store): string => join(store.folder, 'providers');
export const providerFile = (store: Store, user: string): string => join(folderOf(store), `${user}.json`);
/** The last manifest, which saves its download while the catalog stays the same. */
export const manifestCacheOf = (store: Store, user: string): string => join(folderOf(store), `${user}.manifest`);

export function requireUser(user: string): void {
  const fault = user === '_' ? 'it stands for a different user on every machine' : faultOfElement(user);
  if (fault)
    throw new DepotError('bad-user', `"${user}" cannot be a provider: ${fault}`, { hint: 'name a depot user' });
}

export function providerNames(store: Store): string[] {
  const files = fs.existsSync(folderOf(store)) ? fs.readdirSync(folderOf(store)) : [];
  return files.flatMap((file) => /^([^.].*)\.json$/.exec(file)?.[1] ?? []).sort();
}

export function findProvider(store: Store, user: string): Provider | undefined {
  const file = providerFile(store, user);
  if (faultOfElement(user) || !fs.existsSync(file)) return undefined;
  const text = fs.readFileSync(file, 'utf8');
  try {
    const { format, ...provider } = JSON.parse(text);
    const lists = [provider.urls, provider.fingerprints];
    if (format === FORMAT && typeof provider.pubkey === 'string' && lists.every(Array.isArray))
      return { ...provider, user };
  } catch {}
  throw new DepotError('bad-provider', `${file} is damaged, or from a newer eris-depot`, {
    hint: `run "depot provider rm ${user}" and add the provider again`,
  });
}

export function unknownProvider(store: Store, user: string): DepotError {
  return new DepotError('unknown-provider', `${user} is not a known provider`, {
    details: nearest(user, providerNames(store)).map((name): Detail => ['nearest', name]),
    hint: `trust it with "depot provider add ${user} --url URL --pubkey FILE"`,
  });
}

/** Changes a provider's file in one step, whatever other commands do. Nothing is written if `change` gives nothing. */
export function updateProvider(
  store: Store,
  user: string,
  task: Task,
  change: (provider: Provider | undefined) => Provider | undefined,
): Promise<void> {
  return withLock(store.folder, 'names', task, () => {
    const changed = change(findProvider(store, user));
    if (!changed) return;
    makeFolderDurably(folderOf(store));
    writeFileDurably(providerFile(store, user), `${JSON.stringify({ format: FORMAT, ...changed }, null, 2)}\n`);
  });
}

/** Also forgets which catalogs were seen. What was fetched stays. */
export function forgetProvider(store: Store, user: string, task: Task): Promise<void> {
  return withLock(store.folder, 'names', task, () => {
    if (!providerNames(store).includes(user)) {
      const { message, details } = unknownProvider(store, user);
      throw new DepotError('unknown-provider', message, { details, hint: '"depot provider ls" lists them' });
    }
    fs.rmSync(manifestCacheOf(store, user), { force: true });
    fs.rmSync(providerFile(store, user));
    syncFolder(folderOf(store));
  });
}
