// What a component's configuration, its route and its runtime say that it asks for.

import { hasSelector, labelFor, scoped, UNKNOWN_PART } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf } from '../config/node.js';
import { formatPlace } from '../errors/error.js';
import { causesOf, programNamed } from '../genode/programs.js';
import { BUILT_IN_FILE_SYSTEMS, NETWORK_PLUGINS, VFS_SERVICES } from '../genode/vfs.js';
import { requirementsOf } from '../resolve/runtime.js';
import type { Component } from './components.js';
import type { Library } from './linking.js';
import type { Request } from './sessions.js';
import type { Startup } from './startup.js';

const vfsOf = (config: ConfigNode): ConfigNode | undefined =>
  childOf(config, 'vfs') ?? childOf(childOf(config, 'libc'), 'vfs');

function fileSystemsIn(folder: ConfigNode | undefined): ConfigNode[] {
  return (folder?.children ?? []).flatMap((entry) => {
    if (entry.type === 'dir') return fileSystemsIn(entry);
    return entry.type === 'import' ? [entry, ...fileSystemsIn(entry)] : [entry];
  });
}

/** Whether a program would get a service through its VFS, which mounts nothing that asks for it. */
export function leavesUnmounted(config: ConfigNode, service: string): boolean {
  const opens = ({ type }: ConfigNode): boolean =>
    service === ([...NETWORK_PLUGINS, 'tap'].includes(type) ? 'Nic' : BUILT_IN_FILE_SYSTEMS.get(type));
  return vfsOf(config) !== undefined && VFS_SERVICES.includes(service) && !fileSystemsIn(vfsOf(config)).some(opens);
}

/** The plugins that a configuration's `vfs` loads, and the sessions that it opens. */
export function vfsNeeds({ name: client }: Component, config: ConfigNode): { plugins: Library[]; requests: Request[] } {
  const mounted = fileSystemsIn(vfsOf(config));
  const plugins = mounted
    .filter(({ type }) => !BUILT_IN_FILE_SYSTEMS.has(type))
    .map(({ type, place }) => ({ name: `vfs_${type}.lib.so`, place }));
  const requests = mounted.flatMap(({ type, attributes, place }): Request[] => {
    const service = BUILT_IN_FILE_SYSTEMS.get(type);
    if (NETWORK_PLUGINS.includes(type))
      return [{ service: 'Nic', label: scoped(client, UNKNOWN_PART), certainty: 'possible', place }];
    if (!service) return [];
    const { name = '', label } = attributes;
    // The label of an unlabelled file system was "" before it became "/".
    const usual = { tar: name, rom: name, fs: UNKNOWN_PART }[type] ?? '';
    return [{ service, label: scoped(client, type === 'tar' ? name : (label ?? usual)), certainty: 'certain', place }];
  });
  return { plugins, requests };
}

export function preloadsOf(config: ConfigNode | undefined): Library[] {
  return childrenOf(childOf(config, 'ld'), 'library').map(({ attributes, place }) => ({
    name: attributes.rom ?? '',
    place,
  }));
}

/** The sessions that one of Genode's own programs is known to open. */
export function programNeeds({ component, program, config }: Startup): Request[] {
  const known = programNamed(program);
  const labelled = (label = UNKNOWN_PART): string => scoped(component.name, label);
  const always = (known.opens ?? []).map((service): Request => ({ service, label: labelled(), certainty: 'certain' }));
  const configured = Object.keys(known.configured ?? {}).flatMap((service) =>
    ((config && causesOf(known, service, config)) ?? []).map(
      ({ node, label }): Request => ({
        service,
        label: labelled(label),
        certainty: 'certain',
        isLate: true,
        place: node.place,
      }),
    ),
  );
  return [...always, ...configured];
}

/** The sessions that init opens for itself. */
export function initNeeds({ name }: Component, config: ConfigNode): Request[] {
  const needs = [
    ['report', 'Report', 'state'],
    ['report', 'Timer', ''],
    ['heartbeat', 'Timer', ''],
  ] as const;
  return needs.flatMap(([type, service, label]) => {
    const cause = childOf(config, type);
    const what = `the service ${service} for its "${type}" node`;
    return cause ? { service, label: scoped(name, label), certainty: 'certain', what, place: cause.place } : [];
  });
}

/** The runtime's requirements that no rule of the route was written for. Those rules are followed anyway. */
export function statedByRuntime(component: Component, runtime: ConfigNode | undefined): Request[] {
  const { name, parent, route, init } = component;
  // An init asks for nothing but what it needs itself and what it tells its children that the parent provides.
  const mayAsk = (wanted: string): boolean =>
    !init || init.parentProvides(wanted) || initNeeds(component, init.config).some(({ service }) => service === wanted);
  return requirementsOf(parent && runtime).flatMap(({ service, label, place }): Request[] => {
    if (!mayAsk(service) || (service === 'ROM' && label === undefined)) return [];
    const written = childrenOf(route, 'service').filter(
      (rule) => rule.attributes.name === service && hasSelector(rule),
    );
    if (written.some((rule) => labelFor(rule, '').includes(label ?? ''))) return [];
    const details = place ? [['required in', formatPlace(place)] as const] : [];
    if (service === 'ROM') return [{ service, label: scoped(name, label ?? ''), certainty: 'stated', details }];
    const what = label === undefined ? undefined : `the service ${service} for "${label}"`;
    // The label is a name for users, and the component may ask under another.
    const certainty = written.length > 0 ? 'possible' : 'stated';
    return [{ service, label: scoped(name, UNKNOWN_PART), certainty, what, details }];
  });
}
