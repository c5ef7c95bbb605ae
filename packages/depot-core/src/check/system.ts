// Runs every check over one system.
import { childOf } from '../config/node.js';
import { DepotError } from '../errors/error.js';
import { type Component, called, type Init, readInit } from './components.js';
import { checkCycles } from './cycles.js';
import { reportDeadEnds } from './dead-ends.js';
import type { Running } from './evidence.js';
import { checkIdleBinaries } from './idle.js';
import { askLikelySessions } from './likely-sessions.js';
import type { Loaded } from './linking.js';
import { Findings } from './problem.js';
import { checkQuotas } from './quotas.js';
import { serverBeside } from './roots.js';
import { Router } from './routing.js';
import { run } from './running.js';
import { checkServers } from './servers.js';
import { prepare, type Startup } from './startup.js';
import type { Check, Session, Subject } from './subject.js';
import { checkConfig } from './validation/configs.js';

/** Who is whose client. */
export interface Routing {
  readonly components: readonly Component[];
  readonly sessions: readonly Session[];
  /** What each component runs: its binary, if that is known, comes first in `objects`, and then its libraries. */
  readonly running: ReadonlyMap<Component, Running & { readonly objects: readonly Loaded[] }>;
}

/** Inits that share configuration files can describe any number of components in a few lines. */
const MAX_COMPONENTS = 2000;

function startsItself(check: Check, { component, config }: Startup): boolean {
  let outer = component.parent;
  while (outer && outer.config !== config) outer = outer.owner.parent;
  if (!outer) return false;
  check.findings.add('error', {
    code: 'recursive-init',
    message: `the init ${called(component)} gets the configuration of ${called(outer.owner)}, and so starts itself again and again`,
    place: component.place,
    hint: 'give it a "config" node, or route its ROM "config"',
  });
  return true;
}

/** Finds every component, from the root down through each init whose configuration is known. */
async function unfold(check: Check): Promise<Component[]> {
  // A request may lead into an init that has not been read yet, so these requests are made again afterwards.
  const trial: Check = { ...check, findings: new Findings(), router: new Router(), sessions: [] };
  const queue = [check.root];
  for (const component of queue) {
    const startup = await prepare(trial, component);
    if (!startup.isInit || !startup.config || startsItself(check, startup)) continue;
    const init = readInit(component, startup.config, check.findings);
    component.init = init;
    if (queue.length + init.children.size > MAX_COMPONENTS) {
      throw new DepotError('too-complex', `the system has more than ${MAX_COMPONENTS} components`, {
        place: component.place,
        hint: 'check the parts of the system one by one',
      });
    }
    queue.push(...init.children.values());
    if (component === check.root) addServers(check, init);
  }
  return queue;
}

function addServers({ outside, findings }: Check, init: Init): void {
  for (const [name, services] of outside.servers ?? []) {
    init.children.set(name, serverBeside(init, name, services));
    findings.skip('manager', name);
  }
}

/** An init with a `service` node asks its parent for the ROM "session_requests", and stops when core refuses that. */
function checkRoot({ root, outside, findings }: Check): void {
  const offer = outside.isCore ? childOf(root.init?.config, 'service') : undefined;
  if (!offer) return;
  findings.add('error', {
    code: 'service-at-root',
    message: `the init that core starts cannot provide ${offer.attributes.name ?? 'a service'}: it stops at a "service" node at the top of its configuration`,
    place: offer.place,
    hint: 'move the node into a "route", a "provides" or "parent-provides", or remove it',
  });
}

/** Files that are not ELF are collected in `notElf`, so that the caller reports them once for all systems. */
export async function checkSubject(
  subject: Subject,
  shared: Pick<Check, 'contents' | 'findings' | 'schemas' | 'notElf'>,
): Promise<Routing> {
  const check: Check = { ...subject, ...shared, router: new Router(), sessions: [], loaded: new Set() };
  const components = await unfold(check);
  checkRoot(check);
  const startups: Startup[] = [];
  for (const component of components) startups.push(await prepare(check, component));
  const running = new Map<Component, Running & { objects: Loaded[] }>();
  for (const startup of startups) running.set(startup.component, await run(check, startup));
  for (const one of running.values()) await askLikelySessions(check, one, running);
  for (const { init } of components)
    if (init) reportDeadEnds(init, init.owner !== check.root || !check.outside.servers, check.findings);
  await checkServers(check, running);
  checkCycles(check, components);
  checkQuotas(check, new Map([...running].map(([component, { objects }]) => [component, objects])));
  await checkIdleBinaries(check);
  for (const startup of startups) await checkConfig(check, startup);
  return { components, sessions: check.sessions, running };
}
