// Runs one component on paper: it loads its libraries and plugins, and opens its sessions.

import { scoped, UNKNOWN_PART } from '../config/labels.js';
import { childrenOf } from '../config/node.js';
import { fileOf } from '../resolve/rom-content.js';
import { SERVICES } from './contents.js';
import { type AddressSpace, isGenode, type Loaded, loadPlugin, loadProgram, openElf } from './linking.js';
import { initNeeds, preloadsOf, statedByRules, statedByRuntime, vfsNeeds } from './needs.js';
import { ask, moduleIn } from './sessions.js';
import type { Startup } from './startup.js';
import type { Check } from './subject.js';

async function addressSpaceOf(check: Check, { component, linker }: Startup): Promise<AddressSpace> {
  const module = moduleIn(linker);
  return {
    place: component.place,
    severity: 'error',
    linker: module && (await openElf(check, module, 'error'))?.elf,
    objects: new Map(),
    find: ({ name, neededBy, place }) =>
      moduleIn(
        ask(check, component, {
          service: 'ROM',
          label: scoped(component.name, name),
          certainty: 'certain',
          what: `the library "${name}"`,
          details: neededBy ? [['needed by', fileOf(neededBy)]] : [],
          ifAbsent: 'missing-library',
          place,
        }),
      ),
  };
}

/** Whether the loaded code could ask for a service at all. */
async function canAsk(check: Check, objects: readonly (Loaded | undefined)[], service: string): Promise<boolean> {
  if (!SERVICES.includes(service)) return true;
  for (const loaded of objects) {
    if (!loaded || (await check.contents.servicesIn(loaded.module)).named.has(service)) return true;
  }
  return false;
}

/** Checks a component, once every init of the system is known. Returns what it has loaded. */
export async function run(check: Check, startup: Startup): Promise<Loaded[]> {
  const { component, config, isInit } = startup;
  const module = moduleIn(startup.binary);
  const program = module && (await openElf(check, module, 'error'));
  const space = await addressSpaceOf(check, startup);
  const scope = component.linked ? await loadProgram(check, space, program, preloadsOf(config)) : [undefined];
  // The code of a Genode component tells what it can do. An init does whatever its children do.
  const isTelling = program !== undefined && component.linked && !isInit && (await isGenode(check, space));

  const usesVfs = !isInit && (!isTelling || scope.includes(undefined) || space.objects.has('vfs.lib.so'));
  const vfs = config && usesVfs ? vfsNeeds(component, config) : { plugins: [], requests: [] };
  for (const plugin of vfs.plugins) await loadPlugin(check, space, plugin, scope);
  const certain = config && isInit ? initNeeds(component, config) : vfs.requests;
  for (const request of certain) ask(check, component, request);

  const objects = [program, ...space.objects.values()];
  const stated = [...statedByRules(component), ...statedByRuntime(component, check.runtimeOf(component))];
  const loadsNoMore = isTelling && config !== undefined && childrenOf(config, 'start').length === 0;
  for (const request of stated) {
    const isIdle = loadsNoMore && !(await canAsk(check, objects, request.service));
    ask(check, component, isIdle ? { ...request, certainty: 'possible' } : request);
  }

  const known = new Set([...component.provides, ...[...stated, ...certain].map(({ service }) => service)]);
  const label = scoped(component.name, UNKNOWN_PART);
  for (const service of isTelling ? (await check.contents.servicesIn(program.module)).connected : []) {
    if (!known.has(service)) ask(check, component, { service, label, certainty: 'possible' });
  }
  return objects.filter((loaded) => loaded !== undefined);
}
