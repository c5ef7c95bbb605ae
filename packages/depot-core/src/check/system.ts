// Runs every check over one system.
import { childOf } from '../config/node.js';
import { DepotError } from '../errors/error.js';
import { type Component, called, readInit } from './components.js';
import type { Contents } from './contents.js';
import { checkCycles } from './cycles.js';
import { reportDeadEnds } from './dead-ends.js';
import { checkIdleBinaries } from './idle.js';
import type { Loaded } from './linking.js';
import type { Findings } from './problem.js';
import { checkQuotas } from './quotas.js';
import { Router } from './routing.js';
import { run } from './running.js';
import { prepare, type Startup } from './startup.js';
import type { Check, Session, Subject } from './subject.js';

/** Who is whose client. */
export interface Routing {
  readonly components: readonly Component[];
  readonly sessions: readonly Session[];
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
async function unfold(check: Check): Promise<Startup[]> {
  const startups: Startup[] = [];
  const queue = [check.root];
  for (const component of queue) {
    const startup = await prepare(check, component);
    startups.push(startup);
    if (!startup.isInit || !startup.config || startsItself(check, startup)) continue;
    component.init = readInit(component, startup.config, check.findings);
    if (queue.length + component.init.children.size > MAX_COMPONENTS) {
      throw new DepotError('too-complex', `the system has more than ${MAX_COMPONENTS} components`, {
        place: component.place,
        hint: 'check the parts of the system one by one',
      });
    }
    queue.push(...component.init.children.values());
  }
  return startups;
}

/** The files in `standIns` are left for the caller to report, once for all systems. */
export async function checkSubject(
  subject: Subject,
  shared: { contents: Contents; findings: Findings; standIns: Set<string> },
): Promise<Routing> {
  const check: Check = { ...subject, ...shared, router: new Router(), sessions: [], loaded: new Set() };
  const startups = await unfold(check);
  const objects = new Map<Component, Loaded[]>();
  for (const startup of startups) objects.set(startup.component, await run(check, startup));
  const components = [...objects.keys()];
  for (const { init } of components) if (init) reportDeadEnds(init, check.findings);
  const hosts = startups.filter(({ isInit, config }) => isInit || childOf(config, 'start'));
  checkCycles(check, components, new Set(hosts.map(({ component }) => component)));
  checkQuotas(check, objects);
  await checkIdleBinaries(check);
  return { components, sessions: check.sessions };
}
