// A package whose newer version cannot be had, say because its provider is down, stays as locked while the others move.
import { type DepotError, type Detail, type Notice, shortened } from '../errors/error.js';
import { appendTo } from '../task/memo.js';
import type { Usable } from './newest-usable.js';

/** By package, why it cannot move. */
export type Stuck = ReadonlyMap<string, DepotError>;

/** The locked packages that may move. The base system, init and the apis that go with them move together. */
export interface Moving {
  readonly packages: readonly string[];
  readonly system: readonly string[];
}

/**
 * `choose` picks versions while the given packages stay as they are locked. If nothing can move, or if staying does
 * not help, the first choice is returned, so that its failure is the one reported.
 */
export async function aroundStuck(
  { packages, system }: Moving,
  choose: (stuck: Stuck) => Promise<Usable>,
): Promise<Usable & { stuck: Stuck }> {
  const first = await choose(new Map());
  const stuck = new Map([...first.failures].filter(([name]) => packages.includes(name)));
  if (stuck.size + system.length === 0) return { ...first, stuck };
  let usable = stuck.size > 0 ? await choose(stuck) : first;
  let failure = await usable.failure();
  if (failure && system.length > 0) {
    for (const name of system) stuck.set(name, failure);
    usable = await choose(stuck);
    failure = await usable.failure();
  }
  const canAnyMove = [...packages, ...system].some((name) => !stuck.has(name));
  return failure || !canAnyMove ? { ...first, stuck: new Map() } : { ...usable, stuck };
}

/** One notice for each cause, since a provider that cannot be reached holds back all of its packages. */
export function describeStuck(stuck: Stuck): Notice[] {
  const byCause = new Map<string, string[]>();
  for (const [name, { message }] of stuck) appendTo(byCause, message, name);
  return [...byCause.values()].map(([name = '', ...others]) => {
    const { code, message, details, hint } = stuck.get(name) as DepotError;
    const alike = shortened(others.map((other): Detail => ['also stays', other]));
    return { code, message: `${name} stays as it is locked: ${message}`, details: [...details, ...alike], hint };
  });
}
