// Asking a provider's mirrors for its head, and following a change of its key.
import { codeOf, DepotError, type Detail } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { catalogIdOf, HEAD_BYTES, type Head, headName } from '../format/catalog/head.js';
import { absenceAt } from '../transport/absence.js';
import type { Mirror } from '../transport/mirror.js';
import { haveSameKeys, type Provider, updateProvider } from '../trust/providers.js';
import type { CurrentKey } from '../trust/refresh.js';
import { readHead, requireNoRollback, requireUnexpired, type Trial } from '../trust/rules.js';
import type { FetchRun } from './run.js';

export interface Answer {
  readonly mirror: Mirror;
  readonly head?: Head | undefined;
  readonly error?: DepotError | undefined;
  /** A head that has no other fault than its age. */
  readonly expired?: Head | undefined;
}

/** How long the other mirrors may take to show a newer head, once one has answered. */
const GRACE_MS = 1000;

/** The answers, newest head first. `key` may still be on its way, so that both take one round trip. */
export async function askForHeads(
  run: FetchRun,
  user: string,
  key: Promise<CurrentKey>,
  mirrors: readonly Mirror[],
): Promise<Answer[]> {
  const expired = new Map<Mirror, Head>();
  const accept = async (bytes: Uint8Array, mirror: Mirror): Promise<Head> => {
    const { provider, verifier } = await key;
    const head = await readHead(bytes, user, verifier);
    requireNoRollback(head, provider.seen);
    expired.set(mirror, head);
    requireUnexpired(head, new Date());
    expired.delete(mirror);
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
      if (error instanceof DepotError) return { mirror, error, expired: expired.get(mirror) };
      if (!enough.signal.aborted) throw error;
      return { mirror };
    }
  };
  const answers = await Promise.all(mirrors.map(ask)).finally(() => clearTimeout(timer));
  return answers.sort((a, b) => (b.head?.sequence ?? -1) - (a.head?.sequence ?? -1));
}

/** Records a head as seen. From then on no older one is taken, and no classic files. */
export async function recordHead({ store, task }: FetchRun, provider: Provider, head: Head): Promise<void> {
  const { sequence, mirrors } = head;
  if (sequence <= (provider.seen?.sequence ?? -1)) return;
  const seen = { sequence, catalog: catalogIdOf(head), mirrors: mirrors.length > 0 ? mirrors : undefined };
  await updateProvider(store, provider, task, (known) => {
    const isNews = known && haveSameKeys(known, provider) && sequence > (known.seen?.sequence ?? -1);
    return isNews ? { ...known, seen } : undefined;
  });
}

/** Refuses unless the answers say that there is no catalog, and there has never been one. */
export function requireClassic({ user, seen, needsCatalog }: Provider, answers: readonly Answer[]): void {
  const errors = answers.flatMap(({ error }) => error ?? []);
  const denies = answers.some(({ error }) => !error || error.code === 'web-page');
  const telling = errors.find(({ code }) => !['web-page', 'transfer-failed'].includes(code));
  const first = telling ?? (denies ? undefined : errors[0]);
  const details = errors.filter((error) => error !== first).map(({ message }): Detail => ['also', message]);
  if (first) throw new DepotError(first.code, first.message, { details, hint: first.hint });
  if (!seen && !needsCatalog) return;
  const absence = absenceAt(answers.map(({ mirror }) => mirror));
  const why = needsCatalog ? `the project says that ${user} has a catalog` : `${user} has had a catalog`;
  const message = `${why}, but no mirror has one now${absence}; its classic files are refused, since they may be old`;
  const ways = [
    ...(needsCatalog ? ['remove "catalog = true"'] : []),
    ...(seen ? [`run "depot provider rm ${user}"`] : []),
  ];
  throw new DepotError('catalog-gone', message, {
    details,
    hint: `try another mirror; if ${user} has really given up its catalog, ${ways.join(' and ')}`,
  });
}

/** Asks the mirrors whose head is by another key for a handover. A damaged one counts as absent. */
export function handoversAt(run: FetchRun, user: string, answers: readonly Answer[]): Trial<unknown>['get'] {
  const mirrors = answers.filter(({ error }) => error?.code === 'bad-signature').map(({ mirror }) => mirror);
  return (file) =>
    run.downloads.get(mirrors, { ...file, what: `the new key of ${user}`, fresh: true }).catch((error: unknown) => {
      if (codeOf(error) === 'revoked-key') throw error;
      return ignoreRecoverable(error);
    });
}
