// Choosing the cheapest bundles for the archives that a fetch lacks.
import type { Archive } from '../../archive/reader.js';
import { appendTo } from '../../task/memo.js';
import type { Bundle, CatalogEntry } from '../format/catalog/entry.js';
import { baseIdOf } from '../format/encoding/seal.js';

/** One of an archive's bundles, and for a patch the archive that it applies to. */
export interface Step {
  readonly entry: CatalogEntry;
  readonly bundle: Bundle;
  readonly base?: Archive | undefined;
}

/** The steps to an archive: one, or a chain of patches that ends with it. */
export type Route = readonly Step[];

/** Either a route, or the members that are taken from the bundle of one group. */
export interface Download {
  readonly steps: readonly Step[];
  readonly isGroup: boolean;
  readonly bytes: number;
}

/** What a request is taken to cost, in bytes: its headers and its round trip. */
const REQUEST_BYTES = 512;

const bytesOf = (route: Route): number => route.reduce((sum, { bundle }) => sum + bundle.bytes, 0);

export const costOf = (route: Route): number => bytesOf(route) + route.length * REQUEST_BYTES;

/** Gives the bundles of each of these archives: its own, and the groups of which another of them says that they hold it. */
export function bundlesAmong(entries: readonly CatalogEntry[]): (entry: CatalogEntry) => Bundle[] {
  const shared = new Map<string, Bundle[]>();
  for (const { others = [], members = 0, ...bundle } of entries.flatMap(({ bundles }) => bundles))
    for (const [at, id] of others.entries())
      appendTo(shared, id, { ...bundle, members, position: members - others.length + at });
  return (entry) => [...entry.bundles, ...((shared.size > 0 && shared.get(baseIdOf(entry))) || [])];
}

const goalOf = (route: Route): CatalogEntry => (route.at(-1) as Step).entry;

/** Takes each group that is cheaper than the best routes to its members, and for the other archives those routes. */
export function planDownloads(routes: readonly Route[]): Download[] {
  const open = new Map<CatalogEntry, Route>();
  const groups = new Map<string, Step[]>();
  for (const route of routes) {
    const [first] = route;
    if (first?.bundle.group !== undefined) appendTo(groups, first.bundle.group, first);
    const best = open.get(goalOf(route));
    if (!best || costOf(route) < costOf(best)) open.set(goalOf(route), route);
  }
  const savingOf = (members: readonly Step[]): number =>
    members.reduce((sum, { entry }) => sum + costOf(open.get(entry) ?? []), -costOf(members.slice(0, 1)));
  const ranked = [...groups.values()].map((members) => ({ members, saving: savingOf(members) }));
  const plan: Download[] = [];
  for (const { members } of ranked.sort((a, b) => b.saving - a.saving)) {
    if (savingOf(members) <= 0) continue;
    const steps = members.filter(({ entry }) => open.delete(entry));
    plan.push({ steps, isGroup: true, bytes: bytesOf(steps.slice(0, 1)) });
  }
  for (const steps of open.values())
    plan.push({ steps, isGroup: steps[0]?.bundle.group !== undefined, bytes: bytesOf(steps) });
  return plan.sort((a, b) => b.bytes - a.bytes);
}

/** The bytes of the cheapest bundles, or for an archive without one of its blocks. */
export function bytesToDownload(entries: readonly CatalogEntry[], isPatched: boolean): number {
  const bundlesOf = bundlesAmong(entries);
  const routes = entries.flatMap((entry) =>
    bundlesOf(entry)
      .filter(({ base }) => isPatched || !base)
      .map((bundle) => [{ entry, bundle }]),
  );
  const asBlocks = entries.reduce((sum, { bundles, size }) => sum + (bundles.length > 0 ? 0 : size), 0);
  return planDownloads(routes).reduce((sum, { bytes }) => sum + bytes, asBlocks);
}
