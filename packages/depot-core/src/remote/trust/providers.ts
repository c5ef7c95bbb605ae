// The providers that a store trusts, one file each in <store>/providers/, and what it has seen of temporary ones.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { faultOfElement } from '../../archive/path.js';
import { DepotError, type Detail, isReadOnly } from '../../errors/error.js';
import { makeFolderDurably, syncFolder, writeFileDurably } from '../../host/files.js';
import { withLock } from '../../store/locks.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import { nearest } from '../../text/nearest.js';

/** The newest head that was verified. */
export interface SeenHead {
  readonly sequence: number;
  readonly catalog: string;
  /** Tells this head from another one with the same sequence number. */
  readonly digest?: string | undefined;
  /** The mirrors that it names. */
  readonly mirrors?: readonly string[] | undefined;
}

export interface Provider {
  readonly user: string;
  /** They may hold passwords. */
  readonly urls: readonly string[];
  readonly fingerprints: readonly string[];
  /** Armored. Empty if the provider is unsigned. */
  readonly pubkey: string;
  /** The user has said that no signature is needed. */
  readonly unsigned?: true | undefined;
  /** Set for a temporary provider, which counts for one call or one project only: the id of the key that it came with. */
  readonly givenKeyId?: string | undefined;
  /** A temporary provider's key as it came. `pubkey` is then the one that earlier fetches have brought up to date. */
  readonly givenPubkey?: string | undefined;
  /** From a project's table, and never recorded: which classic index to read, and that classic files never count. */
  readonly release?: string | undefined;
  readonly needsCatalog?: boolean | undefined;
  readonly seen?: SeenHead | undefined;
  /** For each classic index, when the newest one was signed, in seconds since 1970. */
  readonly indexes?: Readonly<Record<string, number>> | undefined;
}

type Change = (provider: Provider | undefined) => Provider | undefined;

const FORMAT = 1;

const folderOf = (store: Store): string => join(store.folder, 'providers');
const providerFile = (store: Store, user: string): string => join(folderOf(store), `${user}.json`);
/** The last manifest, which saves its download while the catalog stays the same. */
export const manifestCacheOf = (store: Store, user: string): string => join(folderOf(store), `${user}.manifest`);
/** What is remembered of a user's keys. Nothing in it makes a key trusted. */
const seenFolder = (store: Store, user: string): string => join(folderOf(store), '.seen', user);
const seenFile = (store: Store, user: string, keyId: string): string => join(seenFolder(store, user), `${keyId}.json`);

/** A short name for a provider's set of keys. */
export function keyIdOf({ fingerprints }: Pick<Provider, 'fingerprints'>): string {
  const { createHash } = process.getBuiltinModule('node:crypto');
  return createHash('sha256').update(fingerprints.toSorted().join()).digest('hex').slice(0, 40);
}

export const haveSameKeys = (a: Pick<Provider, 'fingerprints'>, b: Pick<Provider, 'fingerprints'>): boolean =>
  a.fingerprints.toSorted().join() === b.fingerprints.toSorted().join();

export function requireUser(user: string): void {
  const fault = user === '_' ? 'it stands for a different user on every machine' : faultOfElement(user);
  if (fault)
    throw new DepotError('bad-user', `"${user}" cannot be a provider: ${fault}`, { hint: 'name a depot user' });
}

export function providerNames(store: Store): string[] {
  const files = fs.existsSync(folderOf(store)) ? fs.readdirSync(folderOf(store)) : [];
  return files.flatMap((file) => /^([^.].*)\.json$/.exec(file)?.[1] ?? []).sort();
}

function readRecord(file: string, user: string): Provider | undefined {
  if (!fs.existsSync(file)) return undefined;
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

function writeRecord(file: string, provider: Provider): void {
  const hasPassword = provider.urls.some((url) => /^[^/]*\/\/[^/]*@/.test(url));
  makeFolderDurably(dirname(file));
  const { givenKeyId, givenPubkey, release, needsCatalog, ...lasting } = provider;
  const text = JSON.stringify({ format: FORMAT, ...lasting }, null, 2);
  writeFileDurably(file, `${text}\n`, hasPassword ? 0o660 : 0o666);
}

/** `provider` with the newest head and indexes that `other` has seen under the same keys. */
function withNewest(provider: Provider, other: Provider | undefined): Provider {
  if (!other || !haveSameKeys(provider, other)) return provider;
  const isNewer = (other.seen?.sequence ?? -1) > (provider.seen?.sequence ?? -1);
  const times = [provider, other].flatMap(({ indexes = {} }) => Object.entries(indexes)).sort(([, a], [, b]) => a - b);
  return { ...provider, seen: (isNewer ? other : provider).seen, indexes: Object.fromEntries(times) };
}

/** A temporary provider goes before the store's own provider. Either comes with all that has been seen under its keys. */
export function findProvider(store: Store, user: string, temporary: readonly Provider[] = []): Provider | undefined {
  if (faultOfElement(user)) return undefined;
  const trusted = readRecord(providerFile(store, user), user);
  const given = temporary.find((candidate) => candidate.user === user);
  if (!given) {
    if (!trusted || !fs.existsSync(seenFolder(store, user))) return trusted;
    return withNewest(trusted, readRecord(seenFile(store, user, keyIdOf(trusted)), user));
  }
  const keyId = given.givenKeyId ?? keyIdOf(given);
  const remembered = readRecord(seenFile(store, user, keyId), user);
  return withNewest({ ...given, ...remembered, urls: given.urls, givenKeyId: keyId }, trusted);
}

export function unknownProvider(store: Store, user: string): DepotError {
  return new DepotError('unknown-provider', `${user} is not a known provider`, {
    details: nearest(user, providerNames(store)).map((name): Detail => ['nearest', name]),
    hint: `trust it with "depot provider add ${user} --url URL --pubkey FILE"`,
  });
}

/**
 * Records what a fetch has learnt of a provider, in one step, whatever other commands do. Nothing is written if
 * `change` gives nothing. A change of its keys is a hand-over, which temporary providers with the old keys follow too.
 */
export function updateProvider(store: Store, which: Provider | string, task: Task, change: Change): Promise<void> {
  const user = typeof which === 'string' ? which : which.user;
  const temporary = typeof which !== 'string' && which.givenKeyId ? [which] : [];
  return withLock(store.folder, 'names', task, () => {
    const known = findProvider(store, user, temporary);
    const changed = change(known);
    if (!changed) return;
    if (known && (known.givenKeyId || !haveSameKeys(known, changed)))
      writeRecord(seenFile(store, user, known.givenKeyId ?? keyIdOf(known)), { ...changed, urls: [] });
    if (!known?.givenKeyId) writeRecord(providerFile(store, user), changed);
  }).catch((error: unknown) => {
    // A read-only store remembers nothing new. What it has seen before still counts.
    if (!isReadOnly(error)) throw error;
  });
}

/** Records whom the user trusts, in one step. Nothing is written if `change` gives nothing. */
export function setProvider(store: Store, user: string, task: Task, change: Change): Promise<void> {
  return withLock(store.folder, 'names', task, () => {
    const changed = change(findProvider(store, user));
    if (changed) writeRecord(providerFile(store, user), changed);
  });
}

/** Also forgets which catalogs were seen, in projects too. What was fetched stays. */
export function forgetProvider(store: Store, user: string, task: Task): Promise<void> {
  return withLock(store.folder, 'names', task, () => {
    const wasSeen = !faultOfElement(user) && fs.existsSync(seenFolder(store, user));
    if (!wasSeen && !providerNames(store).includes(user)) {
      const { message, details } = unknownProvider(store, user);
      throw new DepotError('unknown-provider', message, { details, hint: '"depot provider ls" lists them' });
    }
    for (const path of [manifestCacheOf(store, user), seenFolder(store, user), providerFile(store, user)])
      fs.rmSync(path, { recursive: true, force: true });
    syncFolder(folderOf(store));
  });
}
