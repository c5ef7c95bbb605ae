// The key that a fetch verifies with: the trusted one, brought up to date from the mirrors' `pubkey`.
import { isUnwritable } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import type { Store } from '../../store/store.js';
import type { Task } from '../../task/task.js';
import type { Downloads } from '../transport/downloads.js';
import { publicLocation } from '../transport/locations.js';
import type { Mirror } from '../transport/mirror.js';
import { type KeyFile, parseKeyFile } from './key-file.js';
import { findProvider, haveSameKeys, type Provider, updateProvider } from './providers.js';
import { fingerprintOf, isRevoked, PUBKEY_BYTES, type Pubkey, pubkeyName, readPubkey, renewedBy } from './pubkey.js';
import { Verifier } from './verifier.js';

interface Run {
  readonly store: Store;
  readonly task: Task;
  readonly downloads: Downloads;
}

/** How long the other mirrors may take, once one has answered. */
const GRACE_MS = 1000;

export const pubkeyOfProvider = ({ user, pubkey }: Provider): Promise<Pubkey> =>
  readPubkey(Buffer.from(pubkey), `the key of ${user}`);

/** Every mirror is asked, since one that is behind would hide a revocation. One without a sound copy says nothing. */
async function copiesAt({ downloads, task }: Run, mirrors: readonly Mirror[], user: string): Promise<KeyFile[]> {
  const name = pubkeyName(user);
  const enough = new AbortController();
  const signal = AbortSignal.any([enough.signal, ...(task.signal ? [task.signal] : [])]);
  const accept = (bytes: Uint8Array): Promise<KeyFile | undefined> =>
    parseKeyFile(bytes, name).catch(ignoreRecoverable);
  const request = { name, maxBytes: PUBKEY_BYTES, fresh: true, optional: true, accept };
  let timer: NodeJS.Timeout | undefined;
  const ask = async (mirror: Mirror): Promise<KeyFile[]> => {
    try {
      const copy = await downloads.get([mirror], request, signal);
      if (copy) timer ??= setTimeout(() => enough.abort(), GRACE_MS);
      return copy ? [copy] : [];
    } catch (error) {
      if (!enough.signal.aborted) ignoreRecoverable(error);
      return [];
    }
  };
  return (await Promise.all(mirrors.map(ask)).finally(() => clearTimeout(timer))).flat();
}

/** Each key and subkey, and whether it is revoked. */
async function statesOf({ keys }: Pubkey): Promise<Map<string, boolean>> {
  const states = new Map<string, boolean>();
  for (const key of keys) for (const part of key.getKeys()) states.set(fingerprintOf(part), await isRevoked(key, part));
  return states;
}

async function describeNews(before: Pubkey, after: Pubkey): Promise<string> {
  const known = await statesOf(before);
  const news = [...(await statesOf(after))].filter(([part, revoked]) => known.get(part) !== revoked);
  return (
    news.map(([part, revoked]) => `${revoked ? 'revoked' : 'added the subkey'} ${part}`).join(', ') || 'been renewed'
  );
}

/** Records a renewed key. It is merged with the store's copy, which another command may have renewed meanwhile. */
async function record(run: Run, provider: Provider, renewed: Pubkey): Promise<Provider> {
  let other: Provider | undefined;
  await updateProvider(run.store, provider, run.task, (known) => {
    if (!known || !haveSameKeys(known, provider)) return undefined;
    if (known.pubkey === provider.pubkey) return { ...known, pubkey: renewed.armored };
    other = known;
    return undefined;
  }).catch((error: unknown) => {
    if (!isUnwritable(error)) throw error;
  });
  if (!other) return { ...provider, pubkey: renewed.armored };
  return record(run, other, await renewedBy(await pubkeyOfProvider(other), renewed));
}

/** The provider with its key as it is now, and a verifier for that key. */
export interface CurrentKey {
  readonly provider: Provider;
  readonly verifier: Verifier;
}

/** How the user gets a renewed key to where this provider's key came from. */
function howToRenew({ user, urls, givenKeyId }: Provider): string {
  if (givenKeyId) return 'put it in the place of the file that you gave as its key';
  const mirrors = urls.map((url) => ` --url ${publicLocation(url) === url ? url : 'URL'}`).join('');
  return `run "depot provider add ${user}${mirrors} --pubkey FILE"`;
}

export async function openKey(run: Run, provider: Provider, mirrors: readonly Mirror[]): Promise<CurrentKey> {
  const { user } = provider;
  if (provider.unsigned) {
    run.task.onWarning?.({
      code: 'unsigned-provider',
      message: `${user} is an unsigned provider: nothing shows that its archives are genuine`,
      hint: `once it has a key, run "depot provider add ${user} --url URL --pubkey FILE"`,
    });
    return { provider, verifier: new Verifier(user, 'unsigned', run.task) };
  }
  const options = { renewal: howToRenew(provider) };
  const known = await pubkeyOfProvider(provider);
  // A revocation that the store knows of holds for a temporary provider too.
  const trusted = provider.givenKeyId ? findProvider(run.store, user) : undefined;
  const own = [trusted?.pubkey, provider.givenPubkey].flatMap((pubkey) => (pubkey ? { ...provider, pubkey } : []));
  const copies = [...(await Promise.all(own.map(pubkeyOfProvider))), ...(await copiesAt(run, mirrors, user))];
  const renewed = await renewedBy(known, ...copies);
  if (renewed === known) return { provider, verifier: new Verifier(user, known, run.task, options) };
  run.task.onNote?.(`the key of ${user} has ${await describeNews(known, renewed)}`);
  const current = await record(run, provider, renewed);
  return { provider: current, verifier: new Verifier(user, await pubkeyOfProvider(current), run.task, options) };
}
