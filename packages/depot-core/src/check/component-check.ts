// Starts one component on paper: its environment, its program and libraries, and the sessions that it opens.
import { type ConfigNode, childrenOf } from '../config/node.js';
import { formatPlace } from '../errors.js';
import { LINKER } from '../resolve/pkg-roms.js';
import { type Component, called } from './components.js';
import { fileOf, type Module, SERVICES } from './contents.js';
import { hasSelector, labelFor, scoped, UNKNOWN_PART } from './labels.js';
import { escapedLabels, nameTooLong } from './limits.js';
import { type AddressSpace, isGenode, type Loaded, loadPlugin, loadProgram, openElf } from './linking.js';
import { initNeeds, preloadsOf, requirementsOf, statedByRules, vfsNeeds } from './needs.js';
import { type Answer, ask, isServed, type Request } from './sessions.js';
import type { Check } from './subject.js';

/** What init finds for a child before that runs. */
export interface Startup {
  readonly component: Component;
  readonly binary: Answer;
  readonly linker: Answer;
  /** Absent if it is only known at run time. */
  readonly config: ConfigNode | undefined;
  readonly isInit: boolean;
}

/** The programs that start children by init's rules. */
const INITS = ['init', 'monitor'];

const moduleIn = (answer: Answer): Module | undefined =>
  typeof answer === 'object' && 'module' in answer ? answer.module : undefined;

function askForBinary(check: Check, component: Component): Answer {
  const { name, binary, place } = component;
  const long = nameTooLong('binary', binary, place);
  if (long) check.findings.add('error', long);
  const longName = long ? undefined : nameTooLong('child', name, place);
  if (longName) check.findings.add('warning', longName);
  const request: Request = { service: 'ROM', label: binary, certainty: 'certain', what: `its binary "${binary}"` };
  const answer = long ? 'failed' : ask(check, component, request);
  // Genode's shim starts the program that it gets as "binary", and passes that one's requests on as its own.
  return binary === 'shim'
    ? ask(check, component, { ...request, label: scoped(name, 'binary'), what: undefined })
    : answer;
}

async function readConfig(
  check: Check,
  component: Component,
  isInit: boolean,
  real: boolean,
): Promise<ConfigNode | undefined> {
  // The dynamic linker asks for it, whether or not the program does.
  const certainty = isInit || real ? 'certain' : 'possible';
  const answer = ask(check, component, { service: 'ROM', label: scoped(component.name, 'config'), certainty });
  if (typeof answer === 'object' && 'config' in answer) return answer.config;
  const module = moduleIn(answer);
  // Other programs may take any text as their configuration.
  if (module) return check.contents.config(module).catch(isInit ? check.findings.addRefusal : () => undefined);
  if (isInit && answer !== 'failed') {
    check.findings.add('warning', {
      code: 'not-checked',
      message: `${called(component)} gets its configuration at run time, so its children are not checked`,
      place: component.place,
      hint: 'check that configuration as a scenario of its own, with --import',
    });
  }
}

/** Makes the requests that init makes on a child's behalf, and finds its configuration. */
export async function prepare(check: Check, component: Component): Promise<Startup> {
  const { name, linked, parent } = component;
  for (const service of ['PD', 'CPU', 'LOG']) ask(check, component, { service, label: name, certainty: 'certain' });
  const binary = askForBinary(check, component);
  const linker = linked
    ? ask(check, component, {
        service: 'ROM',
        label: LINKER,
        certainty: 'certain',
        what: `the dynamic linker "${LINKER}"`,
      })
    : 'unknown';
  const program = moduleIn(binary);
  const isInit = INITS.includes((program?.path ?? component.binary).split('/').at(-1) ?? '');
  if (binary === 'unknown' && parent) {
    check.findings.add('warning', {
      code: 'not-checked',
      message: `${called(component)} gets its binary from a server at run time, so that is not checked`,
      place: component.place,
      hint: 'boot the system to try it',
    });
  }
  const real = program && (await openElf(check, program, 'error'))?.elf.dynamic;
  const asks = binary !== 'failed' && (linked || isInit || component.inlineConfig);
  const config = asks ? await readConfig(check, component, isInit, real === true) : undefined;
  return { component, binary, linker, config, isInit };
}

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

/** The runtime's requirements that no rule of the route was written for. Those rules are followed anyway. */
function unroutedRequirements(check: Check, component: Component): Request[] {
  const { name, parent, route, init } = component;
  const rules = childrenOf(route, 'service');
  return requirementsOf(parent && check.runtimeOf(component)).flatMap(({ service, label, node }): Request[] => {
    // An init hands on only what its configuration says that the parent provides.
    if (
      init &&
      !init.parentProvides.has(service) &&
      !initNeeds(component, init.config).some((need) => need.service === service)
    )
      return [];
    const written = rules.filter((rule) => rule.attributes.name === service && hasSelector(rule));
    const mentions = (rule: ConfigNode): boolean => labelFor(rule, '').includes(label ?? '');
    if (written.some(mentions) || (service === 'ROM' && label === undefined)) return [];
    const details = node.place ? [['required in', formatPlace(node.place)] as const] : [];
    const what = label === undefined ? undefined : `the service ${service} for "${label}"`;
    const own = label !== undefined && service === 'ROM' ? label : UNKNOWN_PART;
    // The label is a name for users, and the component may ask under another.
    const certainty = written.length > 0 && service !== 'ROM' ? 'possible' : 'stated';
    return [{ service, label: scoped(name, own), certainty, what, details }];
  });
}

/** Whether the loaded code could ask for a service at all. */
async function canAsk(check: Check, objects: readonly (Loaded | undefined)[], service: string): Promise<boolean> {
  if (!SERVICES.includes(service)) return true;
  for (const loaded of objects) {
    if (!loaded || (await check.contents.servicesIn(loaded.module, loaded.elf)).has(service)) return true;
  }
  return false;
}

/** Checks a component, once every init of the system is known. Returns what it has loaded. */
export async function run(check: Check, startup: Startup): Promise<Loaded[]> {
  const { component, config, isInit } = startup;
  const module = moduleIn(startup.binary);
  const program = module && (await openElf(check, module, 'error'));
  const space = await addressSpaceOf(check, startup);
  const genode = program !== undefined && component.linked && (await isGenode(check, space));
  const scope = component.linked ? await loadProgram(check, space, program, preloadsOf(config)) : [undefined];

  const usesVfs = !isInit && (!genode || scope.includes(undefined) || space.objects.has('vfs.lib.so'));
  const vfs = config && usesVfs ? vfsNeeds(component, config) : { plugins: [], requests: [] };
  for (const plugin of vfs.plugins) await loadPlugin(check, space, plugin, scope);
  for (const request of [...vfs.requests, ...(config && isInit ? initNeeds(component, config) : [])]) {
    ask(check, component, request);
  }

  const objects = [program, ...space.objects.values()];
  const stated = [...statedByRules(component), ...unroutedRequirements(check, component)];
  // An init asks for what its children ask for, and a program with a configuration of unknown content may load more.
  const transparent = genode && config !== undefined && !isInit && childrenOf(config, 'start').length === 0;
  for (const request of stated) {
    const idle =
      transparent && !isServed(check, component, request) && !(await canAsk(check, objects, request.service));
    ask(check, component, idle ? { ...request, certainty: 'possible' } : request);
  }
  if (program && genode && !isInit) {
    const named = new Set([...component.provides, ...[...stated, ...vfs.requests].map(({ service }) => service)]);
    for (const service of await check.contents.servicesIn(program.module, program.elf)) {
      if (!named.has(service))
        ask(check, component, { service, label: scoped(component.name, UNKNOWN_PART), certainty: 'possible' });
    }
  }
  for (const notice of escapedLabels(component.route)) check.findings.add('warning', notice);
  return objects.filter((loaded) => loaded !== undefined);
}
