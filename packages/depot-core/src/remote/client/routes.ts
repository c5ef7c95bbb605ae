// The routes by which a store can get an archive: its whole bundles, and the patches from versions that the store has.
import { readClosure } from '../../archive/closure.js';
import { type ArchivePath, familyOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { isFirstSight } from '../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../task/task.js';
import { type CatalogEntry, downloadOf } from '../format/catalog/entry.js';
import { baseIdOf } from '../format/encoding/seal.js';
import { bundlesAmong, costOf, type Route } from './plan.js';
import type { FetchRun } from './run.js';

export type FindEntry = (path: ArchivePath) => Promise<CatalogEntry | undefined>;

/** Each patch of a chain takes a look into the catalog, and a pass over the archive. */
const LONGEST_CHAIN = 32;

/** The store's archives of these families, named, in a closure or in a project. */
export async function relatedArchives({ store }: FetchRun, families: ReadonlySet<string>): Promise<Archive[]> {
  if (families.size === 0) return [];
  const { archives, closures, projects } = store.names();
  const urns = new Set([...closures, ...projects.values()]);
  const readers = await Promise.allSettled([...urns].map((urn) => readClosure(urn, store.blocks)));
  const enclosed = readers.flatMap((read) => (read.status === 'fulfilled' ? [...read.value.archives.values()] : []));
  return [...archives.values(), ...enclosed].filter(({ path }) => families.has(familyOf(path)));
}

/** The cheapest chain of patches from a version that is held, unless it costs more than the whole archive. */
async function chainTo(
  goal: CatalogEntry,
  held: (id: string) => Promise<Archive | undefined>,
  find: FindEntry,
): Promise<Route | undefined> {
  const most = downloadOf(goal) ?? Infinity;
  const ahead: { entry: CatalogEntry; route: Route; isStart?: boolean }[] = [{ entry: goal, route: [] }];
  const visited = new Set<string>();
  for (let next = ahead.shift(); next; next = ahead.shift()) {
    const { entry, route, isStart } = next;
    if (isStart) return route;
    if (route.length === LONGEST_CHAIN || !isFirstSight(visited, entry.urn)) continue;
    for (const bundle of entry.bundles) {
      if (bundle.base === undefined || bundle.group !== undefined) continue;
      if (costOf([{ entry, bundle }, ...route]) > most) continue;
      const base = await held(bundle.base);
      const path = `${familyOf(entry.path)}/${bundle.from}` as ArchivePath;
      const earlier = base || bundle.from === undefined ? undefined : await find(path).catch(ignoreRecoverable);
      const longer = [{ entry, bundle, base: base ?? earlier }, ...route];
      if (base) ahead.push({ entry, route: longer, isStart: true });
      else if (earlier && baseIdOf(earlier) === bundle.base) ahead.push({ entry: earlier, route: longer });
    }
    ahead.sort((a, b) => costOf(a.route) - costOf(b.route));
  }
  return undefined;
}

/** `find` looks up earlier versions, through which a store that is far behind can be patched. */
export async function routesTo(run: FetchRun, entries: readonly CatalogEntry[], find?: FindEntry): Promise<Route[]> {
  const patched = entries.filter(({ bundles }) => bundles.some(({ base }) => base !== undefined));
  const families = new Set(patched.map(({ path }) => familyOf(path)));
  const related = new Map((await relatedArchives(run, families)).map((archive) => [baseIdOf(archive), archive]));
  const heldFamilies = new Set([...related.values()].map(({ path }) => familyOf(path)));
  const held = async (id: string): Promise<Archive | undefined> => {
    const archive = related.get(id);
    return archive && (await run.wasHeld(archive)) ? archive : undefined;
  };
  const bundlesOf = bundlesAmong(entries);
  const routes = await mapConcurrently(entries, ARCHIVES_AT_ONCE, async (entry) => {
    const direct: Route[] = [];
    for (const bundle of bundlesOf(entry)) {
      const base = bundle.base === undefined ? undefined : await held(bundle.base);
      if (base || bundle.base === undefined) direct.push([{ entry, bundle, base }]);
    }
    const isBehind = heldFamilies.has(familyOf(entry.path)) && !direct.some(([step]) => step?.base);
    const chain = find && isBehind ? await chainTo(entry, held, find) : undefined;
    return chain ? [...direct, chain] : direct;
  });
  return routes.flat();
}
