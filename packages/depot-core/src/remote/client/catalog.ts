// Finding out what a provider offers: by its signed catalog or, if it has never had one, by classic files.

import type { Head } from '../format/catalog/head.js';
import { openMirror } from '../transport/locations.js';
import type { Mirror } from '../transport/mirror.js';
import { furtherMirrors } from '../trust/addresses.js';
import { recordHandover } from '../trust/next-key.js';
import { findProvider, type Provider, unknownProvider } from '../trust/providers.js';
import { openKey } from '../trust/refresh.js';
import { followHandovers } from '../trust/rules.js';
import type { Verifier } from '../trust/verifier.js';
import { type Answer, askForHeads, handoversAt, recordHead, requireClassic } from './heads.js';
import { RemoteCatalog } from './remote-catalog.js';
import type { FetchRun } from './run.js';

export interface ProviderDepot {
  readonly user: string;
  readonly provider: Provider;
  readonly mirrors: readonly Mirror[];
  readonly verifier: Verifier;
  /** Absent for a classic depot. */
  readonly catalog?: RemoteCatalog | undefined;
}

export interface DepotOptions {
  /** Mirrors in place of the providers' own. */
  readonly from?: readonly string[] | undefined;
  /** Providers for this call alone. They go before the store's. */
  readonly providers?: readonly Provider[] | undefined;
}

const headsIn = (answers: readonly Answer[]): Head[] => answers.flatMap(({ head }) => head ?? []);

export async function openProviderDepot(
  run: FetchRun,
  user: string,
  { from, providers }: DepotOptions = {},
): Promise<ProviderDepot> {
  const { store, task } = run;
  const known = findProvider(store, user, providers);
  if (!known) throw unknownProvider(store, user);
  const open = (locations: readonly string[]): Promise<Mirror[]> =>
    Promise.all(locations.map((location) => openMirror(location, task)));
  const further = (named: readonly string[] | undefined): Promise<Mirror[]> =>
    open(from ? [] : furtherMirrors(known.urls, named));
  const own = await open(from ?? known.urls);

  let provider = known;
  const { key, answers } = await followHandovers(user, async (next) => {
    const key = openKey(run, next ? await recordHandover(run.store, provider, next, run.task) : provider, own);
    let [current, answers] = await Promise.all([key, askForHeads(run, user, key, own)]);
    provider = current.provider;
    // The mirrors that the last head named are asked only when the user's own have nothing.
    const others = answers[0]?.head ? [] : await askForHeads(run, user, key, await further(provider.seen?.mirrors));
    const get = handoversAt(run, user, [...answers, ...others]);
    if (others[0]?.head) answers = [...others, ...answers];
    return { outcome: { key, answers }, verifier: current.verifier, get };
  });
  const { verifier } = await key;
  const heads = headsIn(answers);
  if (heads.length === 0) {
    // An expired head still shows that there is a catalog, so taking it away must not let the tarballs in.
    for (const { expired } of answers) if (expired) await recordHead(run, provider, expired);
    requireClassic(provider, answers);
    const page = answers.find(({ error }) => error?.code === 'web-page')?.error;
    if (page) run.warnOfDetour(page, `taking ${user} for a classic depot`);
    return { user, provider, verifier, mirrors: own };
  }

  for (const { error } of answers) if (error) task.onWarning?.({ code: 'bad-mirror', message: error.message });
  const asked = answers.map(({ mirror }) => mirror);
  const unasked = (await further(heads[0]?.mirrors)).filter(
    ({ location }) => !asked.some((other) => other.location === location),
  );
  const mirrors = [...asked, ...unasked];
  const askAgain = async (): Promise<Head[]> => headsIn(await askForHeads(run, user, key, asked));
  return { user, provider, verifier, mirrors, catalog: new RemoteCatalog(run, provider, mirrors, heads, askAgain) };
}
