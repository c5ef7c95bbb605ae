// Looking at a mirror as a whole, with no secret key: which providers and closures it has, and their heads.

import { faultOfElement } from '../../../archive/path.js';
import { codeOf, DepotError } from '../../../errors/error.js';
import { asFailure } from '../../../errors/recoverable.js';
import type { Store } from '../../../store/store.js';
import type { Task } from '../../../task/task.js';
import { HEAD_BYTES, headName } from '../../format/catalog/head.js';
import type { Downloads } from '../../transport/downloads.js';
import { openMirror, openStorage, type TransferOptions } from '../../transport/locations.js';
import type { ListedFile, Mirror } from '../../transport/mirror.js';
import { findProvider, providerNames } from '../../trust/providers.js';
import { PUBKEY_BYTES, pubkeyName, readPubkey, renewedBy } from '../../trust/pubkey.js';
import { pubkeyOfProvider } from '../../trust/refresh.js';
import { followHandovers, readHead, type Trial } from '../../trust/rules.js';
import { Verifier } from '../../trust/verifier.js';
import type { SignedHead } from '../mirror/journal.js';
import { type Contents, isRecordName, RECORDS, readContents } from '../mirror/records.js';
import { historyIn } from '../mirror/recover.js';
import { requireFile } from './inventory.js';

export interface Overview {
  readonly mirror: Mirror;
  readonly contents: Contents | undefined;
  /** By name. A web server cannot tell. */
  readonly files: ReadonlyMap<string, ListedFile> | undefined;
  /** Those who have, or have had, a catalog there. */
  readonly providers: readonly string[];
  readonly records: readonly string[];
}

/** The providers that a listing shows. */
export function providersIn(names: readonly string[]): string[] {
  const users = new Set(
    names.flatMap((name) => (/^([^/]+)\/catalog$/.exec(name) ?? /^catalogs\/([^/]+)\/heads\//.exec(name))?.[1] ?? []),
  );
  return [...users]
    .filter((user) => !faultOfElement(user) && (names.includes(headName(user)) || historyIn(user, names).length > 0))
    .sort();
}

export const recordsIn = (names: readonly string[]): string[] =>
  names.flatMap((name) => (name.startsWith(RECORDS) ? name.slice(RECORDS.length) : [])).filter(isRecordName);

export const noDepot = ({ location }: Mirror): DepotError =>
  new DepotError('no-depot', `there is no published depot at ${location}`, {
    hint: 'name the folder or address that was given to "depot publish --to"; for a web server of format 1, add its provider first',
  });

export async function overviewOf(store: Store, location: string, options: TransferOptions): Promise<Overview> {
  const storage = /^https?:\/\//i.test(location) ? undefined : await openStorage(location, options);
  const mirror = storage ?? (await openMirror(location, options));
  const contents = await readContents(mirror);
  const files = storage && new Map((await storage.list('')).map((file) => [file.name, file]));
  const names = [...(files?.keys() ?? [])];
  const guessed: string[] = [];
  for (const user of files ? [] : providerNames(store))
    if (await mirror.read(headName(user), { maxBytes: HEAD_BYTES, fresh: true })) guessed.push(user);
  const providers = [...new Set([...(files ? providersIn(names) : (contents?.providers ?? [])), ...guessed])].sort();
  if (!contents && providers.length === 0 && !names.some((name) => /^(blocks|bundles)\//.test(name)))
    throw noDepot(mirror);
  return {
    mirror,
    contents,
    files,
    providers,
    records: [...new Set([...(contents?.closures ?? []), ...recordsIn(names)])],
  };
}

export interface VerifiedHead extends SignedHead {
  readonly verifier: Verifier;
}

/** Verifies with the key that the store trusts, and the keys that it has handed over to. Without one, with the mirror's own. */
export async function headAt(
  store: Store,
  mirror: Mirror,
  user: string,
  downloads: Downloads,
  task: Task,
): Promise<VerifiedHead> {
  const read = (name: string, maxBytes: number): Promise<Uint8Array> =>
    requireFile(downloads, mirror, { name, maxBytes, fresh: true, code: 'missing-catalog' });
  const bytes = await read(headName(user), HEAD_BYTES);
  const shown = await readPubkey(await read(pubkeyName(user), PUBKEY_BYTES), `${mirror.location}/${pubkeyName(user)}`);
  const provider = findProvider(store, user);
  if (!provider?.pubkey)
    task.onNote?.(`${user} is not a known provider, so its signatures are checked against the mirror's own pubkey`);
  const trusted = provider?.pubkey ? await pubkeyOfProvider(provider) : shown;
  const { head, verifier } = await followHandovers(user, async (key = trusted) => {
    const verifier = new Verifier(user, await renewedBy(key, shown), task);
    const head = await readHead(bytes, user, verifier).catch(asFailure);
    const get: Trial<unknown>['get'] = (file) => downloads.get([mirror], { ...file, fresh: true });
    return { outcome: { head, verifier }, verifier, get: codeOf(head) === 'bad-signature' ? get : undefined };
  });
  if (!(head instanceof DepotError)) return { head, bytes, verifier };
  throw new DepotError(head.code, `cannot use ${headName(user)} at ${mirror.location}: ${head.message}`, {
    hint: head.hint,
    cause: head,
  });
}
