// The root of a system and what lies outside it, for each way in which a system is started.
import { type ConfigNode, childOf, node } from '../config/node.js';
import { BASE_ROMS, COMMON_ROMS, isOfCore, kernelsThatMake } from '../genode/roms.js';
import { COMMON_SERVICES, CORE_SERVICES } from '../genode/services.js';
import type { Rom } from '../resolve/rom-map.js';
import { type Runtime, requirementsOf } from '../resolve/runtime.js';
import type { Component, Init } from './components.js';
import type { Subject } from './subject.js';

type Start = Pick<Subject, 'root' | 'outside'>;
type Roms = ReadonlyMap<string, Rom>;

const BARE = { parent: undefined, linked: true, route: undefined, provides: new Set<string>() };

function rootInit(config: ConfigNode | undefined): Component {
  const quota = { ram: undefined, caps: undefined };
  return { ...BARE, name: 'init', path: '', binary: 'init', place: config?.place, inlineConfig: config, quota };
}

/** Without `config`, the ROM of that name is the configuration. */
export function onCore(roms: Roms, config: ConfigNode | undefined, kernel: string | undefined): Start {
  const isMade = (name: string): boolean => kernelsThatMake(name).some((maker) => maker === (kernel ?? maker));
  const offers = (service: string, name: string): boolean =>
    service === 'ROM' ? isMade(name) : CORE_SERVICES.includes(service);
  return { root: rootInit(config), outside: { isCore: true, kernel, roms, offers } };
}

/** A server of which nothing is known but its services. */
export function serverBeside(parent: Init, name: string, services: readonly string[]): Component {
  return { ...rootInit(undefined), name, path: name, binary: '', parent, provides: new Set(services) };
}

/** An init with all its ROMs but a base system's, below a parent that has every service that it lists. */
export function asSubsystem(roms: Roms, config: ConfigNode | undefined): Start {
  const offers = (service: string, name: string): boolean =>
    service !== 'ROM' || isOfCore(name) || BASE_ROMS.includes(name);
  return { root: rootInit(config), outside: { isCore: false, roms, offers } };
}

/** The init of a deploy file, in a system of which nothing is known but the `static` part, if that was given. */
export function asDeployment(roms: Roms, config: ConfigNode, servers: Subject['outside']['servers']): Start {
  const getsAnything = childOf(config, 'parent-provides')?.place === undefined;
  return { root: { ...rootInit(config), getsAnything }, outside: { isCore: false, roms, servers, offers: () => true } };
}

/** A pkg that gets its content, what every pkg gets, and what its runtime requires. */
export function asPkg(name: string, runtime: Runtime, content: Roms, configFile: Rom | undefined): Start {
  const { binary = '', config, ram, caps } = runtime.summary;
  const required = requirementsOf(runtime.node);
  const offers = (wanted: string, rom: string): boolean =>
    wanted === 'ROM'
      ? COMMON_ROMS.includes(rom) ||
        isOfCore(rom) ||
        required.some(({ service, label = rom }) => service === 'ROM' && label === rom)
      : COMMON_SERVICES.includes(wanted) || required.some(({ service }) => service === wanted);
  const roms = new Map(content);
  if (configFile) roms.set('config', configFile);
  const isRouted = config !== undefined || roms.has('config') || required.some(({ label }) => label === 'config');
  const inline = childOf(runtime.node, 'config');
  const inlineConfig = inline ?? (isRouted ? undefined : node('config'));
  const root = { ...BARE, name, path: name, binary, place: runtime.node.place, inlineConfig, quota: { ram, caps } };
  return { root, outside: { isCore: false, roms, offers } };
}
