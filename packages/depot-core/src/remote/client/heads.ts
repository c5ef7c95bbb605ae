// Asking a provider's mirrors for its head, and following a change of its key.
import { DepotError, type Detail } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { absenceAt } from '../transport/absence.js';
import type { Mirror } from '../transport/mirror.js';
import { HANDOVER_BYTES, handoverName, readHandover } from '../trust/handover.js';
import { catalogIdOf, HEAD_BYTES, type Head, headName, readHead, requireUnexpired } from '../trust/head.js';
import { haveSameKeys, type Provider, updateProvider } from '../trust/providers.js';
import type { Pubkey } from '../trust/pubkey.js';
import type { CurrentKey } from '../trust/refresh.js';
import type { Verifier } from '../trust/verifier.js';
import type { FetchRun } from './run.js';

export interface Answer {
  readonly mirror: Mirror;
  readonly head?: Head | undefined;
  readonly error?: DepotError | undefined;
}

/** How long the other mirrors may take to show a newer head, once one has answered. */
const GRACE_MS = 1000;

function requireCurrent({ user, seen }: Provider, head: Head): void {
  const { sequence } = head;
  if (!seen || sequence > seen.sequence || (sequence === seen.sequence && catalogIdOf(head) === seen.catalog)) return;
  const how = sequence < seen.sequence ? 'older than' : 'not the same as';
  const message = `its catalog has the sequence number ${sequence}, and is ${how} number ${seen.sequence}, which was seen before`;
  throw new DepotError('old-catalog', message, {
    hint: `the mirror is behind, or replays an old one; if ${user} has started afresh, remove the provider and add it again`,
  });
}

/** The answers, newest head first. `key` may still be on its way, so that both take one round trip. */
export async function askForHeads(
  run: FetchRun,
  user: string,
  key: Promise<CurrentKey>,
  mirrors: readonly Mirror[],
): Promise<Answer[]> {
  const accept = async (bytes: Uint8Array): Promise<Head> => {
    const { provider, verifier } = await key;
    const head = await readHead(bytes, user, verifier);
    requireCurrent(provider, head);
    requireUnexpired(head);
    return head;
  };
  const request = { name: headName(user), what: `the catalog of ${user}`, maxBytes: HEAD_BYTES, fresh: true, accept };
  const enough = new AbortController();
  const signal = AbortSignal.any([enough.signal, ...(run.task.signal ? [run.task.signal] : [])]);
  let timer: NodeJS.Timeout | undefined;
  const ask = async (mirror: Mirror): Promise<Answer> => {
    try {
      const head = await run.downloads.get([mirror], request, signal);
      if (head) timer ??= setTimeout(() => enough.abort(), GRACE_MS);
      return { mirror, head };
    } catch (error) {
      if (error instanceof DepotError) return { mirror, error };
      if (!enough.signal.aborted) throw error;
      return { mirror };
    }
  };
  const answers = await Promise.all(mirrors.map(ask)).finally(() => clearTimeout(timer));
  return answers.sort((a, b) => (b.head?.sequence ?? -1) - (a.head?.sequence ?? -1));
}

/** Refuses unless the answers say that there is no catalog, and there has never been one. */
export function requireClassic({ user, seen }: Provider, answers: readonly Answer[]): void {
  const errors = answers.flatMap(({ error }) => error ?? []);
  const denies = answers.some(({ error }) => !error || error.code === 'web-page');
  const telling = errors.find(({ code }) => !['web-page', 'transfer-failed'].includes(code));
  const first = telling ?? (denies ? undefined : errors[0]);
  const details = errors.filter((error) => error !== first).map(({ message }): Detail => ['also', message]);
  if (first) throw new DepotError(first.code, first.message, { details, hint: first.hint });
  if (!seen) return;
  const absence = absenceAt(answers.map(({ mirror }) => mirror));
  const message = `${user} has had a catalog, but no mirror has one now${absence}; its classic files are refused, since they may be old`;
  throw new DepotError('catalog-gone', message, {
    details,
    hint: `try another mirror; if ${user} has really given up its catalog, remove the provider and add it again`,
  });
}

async function findHandover(
  run: FetchRun,
  provider: Provider,
  verifier: Verifier,
  mirrors: readonly Mirror[],
): Promise<Pubkey | undefined> {
  const { user, fingerprints } = provider;
  for (const from of fingerprints) {
    const accept = (bytes: Uint8Array): Promise<Pubkey> => readHandover(bytes, user, from, verifier);
    const request = {
      name: handoverName(user, from),
      what: `the new key of ${user}`,
      maxBytes: HANDOVER_BYTES,
      fresh: true,
      accept,
    };
    const next = await run.downloads.get(mirrors, request).catch((error: unknown) => {
      if (error instanceof DepotError && error.code === 'revoked-key') throw error;
      return ignoreRecoverable(error);
    });
    if (next) return next;
  }
  return undefined;
}

/** If a mirror has a head by another key, and the trusted key has handed over: the provider with its next key, as recorded. */
export async function followHandover(
  run: FetchRun,
  provider: Provider,
  verifier: Verifier,
  answers: readonly Answer[],
): Promise<Provider | undefined> {
  const strange = answers.filter(({ error }) => error?.code === 'bad-signature').map(({ mirror }) => mirror);
  const next = strange.length > 0 ? await findHandover(run, provider, verifier, strange) : undefined;
  if (!next) return undefined;
  const key = { fingerprints: next.fingerprints, pubkey: next.armored };
  await updateProvider(run.store, provider, run.task, (known) =>
    known && haveSameKeys(known, provider) ? { ...known, ...key } : undefined,
  );
  run.task.onNote?.(
    `${provider.user} has changed its key: ${provider.fingerprints.join(', ')} has handed over to ${next.fingerprints.join(', ')}`,
  );
  return { ...provider, ...key };
}
