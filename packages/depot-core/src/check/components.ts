// The tree of components that init configurations describe, as Genode's sandbox library reads them.

import { scoped } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf, servicesIn } from '../config/node.js';
import { parseBoolean, parseQuota, type QuotaName } from '../config/values.js';
import { numberIn } from '../config/xml-reader.js';
import { formatPlace, type Place } from '../errors/error.js';
import { appendTo } from '../task/memo.js';
import type { Findings } from './problem.js';

type Quota = Readonly<Record<QuotaName, number | undefined>>;

export interface Component {
  readonly name: string;
  /** With the names of the inits around it in front, as in a log. */
  readonly path: string;
  readonly place: Place | undefined;
  /** The root has none: its requests leave the system. */
  readonly parent: Init | undefined;
  readonly binary: string;
  /** False for `ld: no`, where the binary is started without the dynamic linker. */
  readonly linked: boolean;
  readonly inlineConfig: ConfigNode | undefined;
  /** The ROM that stands for "config", as releases up to 2018 can name it in a `configfile` node. */
  readonly configFile?: string | undefined;
  /** Its own `route`, or else init's `default-route`. */
  readonly route: ConfigNode | undefined;
  readonly provides: ReadonlySet<string>;
  readonly quota: Quota;
  /** For a root whose "parent-provides" is only a guess at the system that will deploy it. */
  readonly getsAnything?: boolean | undefined;
  /** Set once it is known to be an init, and with which configuration. */
  init?: Init | undefined;
}

export interface Init {
  readonly owner: Component;
  readonly config: ConfigNode;
  readonly parentProvides: (service: string) => boolean;
  readonly children: Map<string, Component>;
  readonly aliases: Map<string, string>;
  /** The children that provide each service. */
  readonly servers: Map<string, Component[]>;
}

/** The `resource` node that counts for a quota. */
export function resourceNode(holder: ConfigNode, quota: QuotaName): ConfigNode | undefined {
  const name = quota === 'ram' ? 'RAM' : 'CAP';
  return childrenOf(holder, 'resource').findLast(({ attributes }) => attributes.name === name);
}

function quotaOf(start: ConfigNode, defaults: ConfigNode | undefined): Quota {
  const amount = (quota: QuotaName): number => {
    const read = (holder: ConfigNode | undefined, key: string): number | undefined =>
      holder && parseQuota(quota, numberIn(holder, key));
    return read(resourceNode(start, quota), 'quantum') ?? read(start, quota) ?? read(defaults, quota) ?? 0;
  };
  return { ram: amount('ram'), caps: amount('caps') };
}

function readStart(start: ConfigNode, parent: Init, defaults: { route?: ConfigNode; quota?: ConfigNode }): Component {
  const { name = '', ld } = start.attributes;
  const binary = childOf(start, 'binary');
  return {
    name,
    path: parent.owner.path ? scoped(parent.owner.path, name) : name,
    place: start.place ?? parent.owner.place,
    parent,
    binary: binary ? (binary.attributes.name ?? '') : name,
    linked: parseBoolean(ld) ?? true,
    inlineConfig: childOf(start, 'config'),
    configFile: childOf(start, 'configfile')?.attributes.name,
    route: childOf(start, 'route') ?? defaults.route,
    provides: servicesIn(childOf(start, 'provides')),
    quota: quotaOf(start, defaults.quota),
  };
}

/** Whether the second node says all that the first does, so that no child is lost. */
function isRepeated(first: ConfigNode, second: ConfigNode): boolean {
  const content = (part: ConfigNode): string =>
    JSON.stringify(part, (key, value) => (key === 'place' ? undefined : value));
  const [head, later] = [{ ...first, children: [] }, second.children.map(content)];
  return (
    content(head) === content({ ...second, children: [] }) &&
    first.children.every((part) => later.includes(content(part)))
  );
}

export function readInit(owner: Component, config: ConfigNode, findings: Findings): Init {
  // Init takes the name of any node in this list, whatever its type.
  const listed = new Set(
    childrenOf(config, 'parent-provides')
      .at(-1)
      ?.children.map(({ attributes }) => attributes.name),
  );
  const parentProvides = (service: string): boolean => owner.getsAnything === true || listed.has(service);
  const init: Init = { owner, config, parentProvides, children: new Map(), aliases: new Map(), servers: new Map() };
  const quota = childrenOf(config, 'default').at(-1);
  // Init reads its configuration once from the top, so a default route serves only the children below it.
  let route: ConfigNode | undefined;
  const starts = new Map<string, ConfigNode>();
  for (const part of config.children) {
    const { name, child = '' } = part.attributes;
    if (part.type === 'default-route') route = part;
    if (part.type === 'alias' && name) init.aliases.set(name, child);
    if (part.type === 'resource' && name !== 'RAM' && name !== 'CAP') {
      const message = `init knows only the resources RAM and CAP, and stops at "${name ?? ''}"`;
      findings.add('error', { code: 'invalid-config', message, place: part.place, hint: 'correct or remove the node' });
    }
    if (part.type !== 'start') continue;
    if (!name) {
      findings.add('error', {
        code: 'nameless-child',
        message: 'this start node has no name, so init starts neither it nor those after it',
        place: part.place,
        hint: 'give it the attribute "name"',
      });
      continue;
    }
    const twin = init.children.get(name);
    const earlier = starts.get(name);
    starts.set(name, part);
    if (twin && earlier) {
      // Init takes the second node for an update of the first, which keeps its route if it had none of its own.
      // Whether a lost server matters is for its clients to show.
      const second = readStart(part, init, { route, quota });
      const isRerouted = childOf(earlier, 'route') && childOf(part, 'route');
      init.children.set(name, { ...second, route: isRerouted ? second.route : twin.route });
      findings.add(isRepeated(earlier, part) || twin.provides.size > 0 ? 'warning' : 'error', {
        code: 'duplicate-child',
        message: `a second child is named "${name}", so init starts only one of them`,
        place: part.place,
        details: twin.place ? [['first', formatPlace(twin.place)]] : [],
        hint: 'give it another name, and its program with a "binary" node',
      });
    } else init.children.set(name, readStart(part, init, { route, quota }));
  }
  for (const server of init.children.values()) {
    const provider = starts.get(server.name);
    // A service that is listed twice counts as two servers, which `any-child` cannot choose between.
    for (const { attributes } of childrenOf(childOf(provider, 'provides'), 'service'))
      appendTo(init.servers, attributes.name ?? '', server);
  }
  return init;
}

/** A component as the subject of a sentence. The init that core starts has no path. */
export const called = ({ path }: Component): string => (path ? `"${path}"` : 'init');
