// Looking at a mirror as a whole, with no secret key: which providers and closures it has, and their heads.

import { faultOfElement } from '../../../archive/path.js';
import { codeOf, DepotError } from '../../../errors/error.js';
import { asFailure } from '../../../errors/recoverable.js';
import type { Store } from '../../../store/store.js';
import { appendTo } from '../../../task/memo.js';
import type { Task } from '../../../task/task.js';
import { manifestName } from '../../format/bundle/manifest.js';
import { HEAD_BYTES, type Head, headName } from '../../format/catalog/head.js';
import { archiveOfClassicFile } from '../../format/classic/tarball.js';
import type { Downloads } from '../../transport/downloads.js';
import { openMirror, openStorage, type TransferOptions } from '../../transport/locations.js';
import type { ListedFile, Mirror } from '../../transport/mirror.js';
import { placeOf } from '../../transport/place.js';
import { furtherMirrors } from '../../trust/addresses.js';
import { findProvider, type Provider, providerNames } from '../../trust/providers.js';
import { PUBKEY_BYTES, type Pubkey, pubkeyName, readPubkey, renewedBy } from '../../trust/pubkey.js';
import { pubkeyOfProvider } from '../../trust/refresh.js';
import { followHandovers, readHead, type Trial } from '../../trust/rules.js';
import { Verifier } from '../../trust/verifier.js';
import type { SignedHead } from '../mirror/journal.js';
import { type Contents, isRecordName, isSharedRecord, RECORDS, readContents } from '../mirror/records.js';
import { historyIn } from '../mirror/recover.js';
import { damagedHandover, getFile, requireFile } from './inventory.js';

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

/** Whether the store fetches a provider from this mirror. Another mirror of that provider may rightly be behind. */
export function isMirrorOf({ urls, seen }: Provider, { location }: Mirror): boolean {
  return [...urls, ...furtherMirrors(urls, seen?.mirrors)].some((url) => placeOf(url) === placeOf(location));
}

export async function overviewOf(store: Store, location: string, options: TransferOptions): Promise<Overview> {
  const storage = /^https?:\/\//i.test(location) ? undefined : await openStorage(location, options);
  const mirror = storage ?? (await openMirror(location, options));
  const contents = await readContents(mirror);
  const files = storage && new Map((await storage.list('')).map((file) => [file.name, file]));
  const names = [...(files?.keys() ?? [])];
  const providers = new Set(files ? providersIn(names) : contents?.providers);
  for (const user of files ? [] : providerNames(store).filter((known) => !providers.has(known)))
    if (await mirror.read(headName(user), { maxBytes: HEAD_BYTES, fresh: true })) providers.add(user);
  if (!contents && providers.size === 0 && !names.some((name) => /^(blocks|bundles)\//.test(name)))
    throw noDepot(mirror);
  // A record that is not listed and has no manifest is given up, or was never finished.
  const isOffered = (name: string): boolean =>
    !contents || isSharedRecord(name) || files?.has(manifestName(name.slice(0, 32))) === true;
  const records = [...new Set([...(contents?.closures ?? []), ...recordsIn(names).filter(isOffered)])];
  return { mirror, contents, files, providers: [...providers].sort(), records };
}

export interface VerifiedHead extends SignedHead {
  readonly verifier: Verifier;
  /** The key with which the check began. */
  readonly trusted: Pubkey;
  /** The mirror's file `pubkey`, and why it would not lead a new client to this head. */
  readonly pubkeyFile: Uint8Array;
  readonly pubkeyFault: DepotError | undefined;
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
  const [bytes, pubkeyFile] = [await read(headName(user), HEAD_BYTES), await read(pubkeyName(user), PUBKEY_BYTES)];
  const shown = await readPubkey(pubkeyFile, `${mirror.location}/${pubkeyName(user)}`);
  const judge = (first: Pubkey, listener: Task): Promise<{ head: Head | DepotError; verifier: Verifier }> =>
    followHandovers(user, async (key = first) => {
      const verifier = new Verifier(user, await renewedBy(key, shown), listener);
      const head = await readHead(bytes, user, verifier).catch(asFailure);
      const get: Trial<unknown>['get'] = (file) =>
        downloads.get([mirror], { ...file, fresh: true }).catch(damagedHandover);
      return { outcome: { head, verifier }, verifier, get: codeOf(head) === 'bad-signature' ? get : undefined };
    });

  const provider = findProvider(store, user);
  if (!provider?.pubkey)
    task.onNote?.(`${user} is not a known provider, so its signatures are checked against the mirror's own pubkey`);
  const trusted = provider?.pubkey ? await pubkeyOfProvider(provider) : shown;
  const { head, verifier } = await judge(trusted, task);
  if (head instanceof DepotError)
    throw new DepotError(head.code, `cannot use ${headName(user)} at ${mirror.location}: ${head.message}`, {
      hint: head.hint,
      cause: head,
    });
  const asNewClient = trusted === shown ? head : await judge(shown, {}).then((outcome) => outcome.head, asFailure);
  const pubkeyFault =
    asNewClient instanceof DepotError
      ? new DepotError(
          'damaged-mirror',
          `${pubkeyName(user)} at ${mirror.location} is not the key that has signed the head`,
          {
            hint: `restore that file from a whole mirror, or remove it and let ${user} run "depot mirror renew"`,
          },
        )
      : undefined;
  return { head, bytes, verifier, trusted, pubkeyFile, pubkeyFault };
}

/** For the classic files of a user who has no catalog at the mirror. Nothing if the mirror has no key of that user. */
export async function classicVerifier(
  downloads: Downloads,
  mirror: Mirror,
  user: string,
): Promise<Verifier | undefined> {
  const name = pubkeyName(user);
  const file = await getFile(downloads, mirror, { name, maxBytes: PUBKEY_BYTES, fresh: true });
  return file && new Verifier(user, await readPubkey(file, `${mirror.location}/${name}`), {});
}

/** By user, the files of a listing that Genode's tools read: classic files without their signatures, `pubkey` and `download`. */
export function classicFilesIn({ files }: Overview): Map<string, string[]> {
  const byUser = new Map<string, string[]>();
  for (const name of [...(files?.keys() ?? [])].sort())
    if (/^[^/]+\/(pubkey|download)$/.test(name) || (!name.endsWith('.sig') && archiveOfClassicFile(name)))
      appendTo(byUser, name.split('/')[0] ?? '', name);
  return byUser;
}
