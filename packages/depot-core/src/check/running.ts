// Runs one component on paper: it loads its libraries and plugins, and opens the sessions that it cannot do without.

import { scoped } from '../config/labels.js';
import { fileOf } from '../resolve/rom-content.js';
import type { Running } from './evidence.js';
import { type AddressSpace, isGenode, type Loaded, loadPlugin, loadProgram, openElf } from './linking.js';
import { initNeeds, preloadsOf, programNeeds, vfsNeeds } from './needs.js';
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
    find: ({ name, title = name, neededBy, place }) =>
      moduleIn(
        ask(check, component, {
          service: 'ROM',
          label: scoped(component.name, name),
          certainty: 'certain',
          what: `the library "${title}"`,
          details: neededBy ? [['needed by', fileOf(neededBy)]] : [],
          ifAbsent: 'missing-library',
          place,
        }),
      ),
  };
}

/** Checks a component, once every init of the system is known. `objects` is what it has loaded. */
export async function run(check: Check, startup: Startup): Promise<Running & { objects: Loaded[] }> {
  const { component, config, isInit } = startup;
  const module = moduleIn(startup.binary);
  const program = module && (await openElf(check, module, 'error'));
  const space = await addressSpaceOf(check, startup);
  const scope = component.linked ? await loadProgram(check, space, program, preloadsOf(config)) : [undefined];
  if (module && component.linked && !space.linker && (await check.spareLinkers()).length === 0)
    check.findings.skip('no-base', component.path);
  // The code of a Genode component tells what it can do. An init does whatever its children do.
  const isTelling = program !== undefined && component.linked && !isInit && (await isGenode(check, space));

  const usesVfs = !isInit && (!isTelling || scope.includes(undefined) || space.objects.has('vfs.lib.so'));
  const vfs = config && usesVfs ? vfsNeeds(component, config) : { plugins: [], requests: [] };
  for (const plugin of vfs.plugins) await loadPlugin(check, space, plugin, scope);
  const certain = config && isInit ? initNeeds(component, config) : [...vfs.requests, ...programNeeds(startup)];
  for (const request of certain) ask(check, component, request);

  const libraries = [...space.objects.values()];
  const loaded = libraries.filter((library) => library !== undefined);
  const isWhole = isTelling && loaded.length === libraries.length;
  return {
    ...startup,
    code: isWhole ? [program.module, ...loaded.map((library) => library.module)] : undefined,
    objects: program ? [program, ...loaded] : loaded,
  };
}
