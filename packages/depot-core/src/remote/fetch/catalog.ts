// Finding out what a provider offers: by its signed catalog or, if it has never had one, by classic files.
import { readClosure } from '../../archive/closure.js';
import { type ArchivePath, partsOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { DepotError, type Detail } from '../../errors/error.js';
import type { Manifest } from '../bundle/manifest.js';
import { openMirror } from '../transport/locations.js';
import type { Mirror } from '../transport/mirror.js';
import { HEAD_BYTES, type Head, headName, readHead } from '../trust/head.js';
import { findProvider, type Provider, unknownProvider, updateProvider } from '../trust/providers.js';
import { readPubkey } from '../trust/pubkey.js';
import { Verifier } from '../trust/verifier.js';
import { pullingBlocks } from './blocks.js';
import { fetchManifest } from './manifest.js';
import type { FetchRun } from './run.js';

export interface ProviderDepot {
  readonly user: string;
  readonly mirrors: readonly Mirror[];
  readonly verifier: Verifier;
  /** Only the provider's own names, whatever else it has signed. Absent for a classic depot. */
  readonly catalog?: ReadonlyMap<ArchivePath, Archive> | undefined;
  readonly manifest?: Manifest | undefined;
}

/** How long the other mirrors may take to show a newer head, once one has answered. */
const GRACE_MS = 1000;

function requireCurrent({ user, seen }: Provider, { sequence, catalog }: Head): void {
  if (!seen || sequence > seen.sequence || (sequence === seen.sequence && catalog === seen.catalog)) return;
  const how = sequence < seen.sequence ? 'older than' : 'not the same as';
  const message = `its catalog has the sequence number ${sequence}, and is ${how} number ${seen.sequence}, which was seen before`;
  throw new DepotError('old-catalog', message, {
    hint: `the mirror is behind, or replays an old one; if ${user} has started afresh, remove the provider and add it again`,
  });
}

type Answer = { readonly mirror: Mirror; readonly head?: Head | undefined; readonly error?: DepotError };

async function askForHeads(run: FetchRun, provider: Provider, { mirrors, verifier }: ProviderDepot): Promise<Answer[]> {
  const { user } = provider;
  const accept = async (bytes: Uint8Array): Promise<Head> => {
    const head = await readHead(bytes, user, verifier);
    requireCurrent(provider, head);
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
  return Promise.all(mirrors.map(ask)).finally(() => clearTimeout(timer));
}

/** Refuses unless the answers say that there is no catalog, and there has never been one. */
function requireClassic({ user, seen }: Provider, answers: readonly Answer[]): void {
  const errors = answers.flatMap(({ error }) => error ?? []);
  const denies = answers.some(({ error }) => !error || error.code === 'web-page');
  const telling = errors.find(({ code }) => !['web-page', 'transfer-failed'].includes(code));
  const first = telling ?? (denies ? undefined : errors[0]);
  const details = errors.filter((error) => error !== first).map(({ message }): Detail => ['also', message]);
  if (first) throw new DepotError(first.code, first.message, { details, hint: first.hint });
  if (!seen) return;
  const message = `${user} has had a catalog, but no mirror has one now; its classic files are refused, since they may be old`;
  throw new DepotError('catalog-gone', message, {
    details,
    hint: `try another mirror; if ${user} has really given up its catalog, remove the provider and add it again`,
  });
}

/** `from` takes the place of the provider's own mirrors. */
export async function openProviderDepot(run: FetchRun, user: string, from?: readonly string[]): Promise<ProviderDepot> {
  const { store, task } = run;
  const provider = findProvider(store, user);
  if (!provider) throw unknownProvider(store, user);
  const verifier = new Verifier(user, await readPubkey(Buffer.from(provider.pubkey), `the key of ${user}`), task);
  const listed = await Promise.all((from ?? provider.urls).map((location) => openMirror(location, task)));
  const classic = { user, verifier, mirrors: listed };
  const answers = await askForHeads(run, provider, classic);
  answers.sort((a, b) => (b.head?.sequence ?? -1) - (a.head?.sequence ?? -1));
  const head = answers[0]?.head;
  if (!head) {
    requireClassic(provider, answers);
    const page = answers.find(({ error }) => error?.code === 'web-page')?.error;
    if (page) run.warnOfDetour(page, `taking ${user} for a classic depot`);
    return classic;
  }

  for (const { error } of answers) if (error) task.onWarning?.({ code: 'bad-mirror', message: error.message });
  await updateProvider(store, user, task, (known) => {
    const isNews = known?.pubkey === provider.pubkey && head.sequence > (known.seen?.sequence ?? -1);
    return isNews ? { ...known, seen: { sequence: head.sequence, catalog: head.catalog } } : undefined;
  });
  const mirrors = answers.map(({ mirror }) => mirror);
  const manifest = await fetchManifest(run, head, mirrors);
  const blocks = pullingBlocks(run.transaction, mirrors, run.downloads);
  const { archives } = manifest ?? (await readClosure(head.catalog, blocks, `the catalog of ${user},`));
  const catalog = new Map([...archives].filter(([path]) => partsOf(path).user === user));
  return { user, verifier, mirrors, catalog, manifest };
}
