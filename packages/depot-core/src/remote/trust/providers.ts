// The providers that a store trusts, one file each in <store>/providers/.
import * as fs from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { faultOfElement } from '../../archive/path.js';
import { DepotError, type Detail } from '../../errors.js';
import { makeFolderDurably, syncFolder, writeFileDurably } from '../../files.js';
import { nearest } from '../../nearest.js';
import { withLock } from '../../store/locks.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task.js';
import { readTextFile, textLines } from '../../text.js';
import { parseMirrorUrl } from '../transport/locations.js';
import { readKeyFile, readPubkey, renewedBy, requireUnrevoked } from './pubkey.js';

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
const fileOf = (store: Store, user: string): string => join(folderOf(store), `${user}.json`);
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
  const file = fileOf(store, user);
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
    writeFileDurably(fileOf(store, user), `${JSON.stringify({ format: FORMAT, ...changed }, null, 2)}\n`);
  });
}

/** A mirror may be written as a path, if it is clear that it is one. */
const folderAsUrl = (location: string): string =>
  /^\.{0,2}\//.test(location) ? pathToFileURL(location).href : location;

interface ProviderSource {
  readonly user: string;
  readonly urls: readonly string[];
  readonly pubkeyFile: string;
}

/** A folder as Genode has them: it is named after the user, and holds `pubkey` and `download`. */
export async function readProviderFolder(folder: string): Promise<ProviderSource> {
  if (!fs.existsSync(folder)) {
    throw new DepotError('no-such-file', `there is no folder ${folder}`, {
      hint: "name a folder that holds pubkey and download, or give a user's name with --url and --pubkey",
    });
  }
  const file = join(folder, 'download');
  const lines = textLines(await readTextFile(file)).map(({ text, line }) => ({
    text: text.startsWith('/') ? folderAsUrl(text) : text,
    line,
  }));
  for (const { text, line } of lines) parseMirrorUrl(text, { file, line });
  if (lines.length === 0) throw new DepotError('bad-url', `${file} names no mirror`, { hint: 'write one URL a line' });
  return { user: basename(resolve(folder)), urls: lines.map(({ text }) => text), pubkeyFile: join(folder, 'pubkey') };
}

/** Adding a provider again changes its mirrors and renews its key. Another key needs `replace`. */
export async function addProvider(
  store: Store,
  { user, urls: locations, pubkeyFile }: ProviderSource,
  options: Task & { readonly replace?: boolean | undefined },
): Promise<Provider> {
  requireUser(user);
  const urls = locations.map(folderAsUrl);
  for (const url of urls) parseMirrorUrl(url);
  const given = await readPubkey(readKeyFile(pubkeyFile), pubkeyFile);
  const { keys, fingerprints } = given;
  const added = { user, urls: [...new Set(urls)], fingerprints, pubkey: given.armored };
  const before = findProvider(store, user);
  const trusted = before && (await readPubkey(Buffer.from(before.pubkey), fileOf(store, user)));
  const renewed = trusted?.fingerprints.join() === fingerprints.join() ? await renewedBy(trusted, given) : given;
  const revocations = await Promise.allSettled(keys.map((key) => requireUnrevoked(key)));
  const refusals = revocations.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
  const isRevoked = refusals.length === keys.length;
  await updateProvider(store, user, options, (known) => {
    // A revocation is recorded for a key that is trusted, so that it stops being so.
    if (known?.fingerprints.join() === fingerprints.join()) return { ...known, ...added, pubkey: renewed.armored };
    if (isRevoked) return undefined;
    if (!known || options.replace) return added;
    throw new DepotError('key-conflict', `${user} is a provider already, with another key`, {
      details: [
        ['trusted', known.fingerprints.join(', ')],
        ['given', fingerprints.join(', ')],
      ],
      hint: `if ${user} has really changed keys, add it with --replace`,
    });
  });
  if (isRevoked) throw refusals[0];
  return added;
}

/** Also forgets which catalogs were seen. What was fetched stays. */
export function removeProvider(store: Store, user: string, task: Task): Promise<void> {
  return withLock(store.folder, 'names', task, () => {
    if (!providerNames(store).includes(user)) {
      const { message, details } = unknownProvider(store, user);
      throw new DepotError('unknown-provider', message, { details, hint: '"depot provider ls" lists them' });
    }
    fs.rmSync(manifestCacheOf(store, user), { force: true });
    fs.rmSync(fileOf(store, user));
    syncFolder(folderOf(store));
  });
}
