// How depot_deploy reads quotas, priorities and CPU affinities.
import { type ConfigNode, childOf, node } from '../../config/node.js';
import { parseBoolean, parseBytes, parseInteger, parseQuota, type QuotaName } from '../../config/values.js';

/** Nodes that may set a value. The first that has a well-formed one wins. */
type Sources = readonly (ConfigNode | undefined)[];

function first<T>(sources: Sources, attribute: string, parse: (value: string) => T | undefined): T | undefined {
  return sources.map((source) => parse(source?.attributes[attribute] ?? '')).find((value) => value !== undefined);
}

export function bytesOf(attribute: string, ...sources: Sources): number | undefined {
  return first(sources, attribute, parseBytes);
}

export function numberOf(attribute: string, ...sources: Sources): number | undefined {
  return first(sources, attribute, parseInteger);
}

export function quotaOf(name: QuotaName, ...sources: Sources): number | undefined {
  return first(sources, name, (value) => parseQuota(name, value));
}

export function flagOf(attribute: string, ...sources: Sources): boolean | undefined {
  return first(sources, attribute, parseBoolean);
}

export function firstChild(type: string, ...sources: Sources): ConfigNode | undefined {
  return sources.map((source) => childOf(source, type)).find(Boolean);
}

/** The lowest priority unless one is given. Zero is left out. */
export function priorityOf(config: ConfigNode, ...sources: Sources): number | undefined {
  return (numberOf('priority', ...sources) ?? 1 - (numberOf('prio_levels', config) || 1)) || undefined;
}

/** Without a position, a location spans the whole row or column of the space. */
export function locationOf(affinity: ConfigNode, space: ConfigNode | undefined): ConfigNode {
  const extent = (size: string, position: string): number =>
    numberOf(size, affinity) ?? (position in affinity.attributes || !space ? 1 : (numberOf(size, space) ?? 0));
  return node('affinity', {
    xpos: numberOf('xpos', affinity) ?? 0,
    ypos: numberOf('ypos', affinity) ?? 0,
    width: extent('width', 'xpos'),
    height: extent('height', 'ypos'),
  });
}

/** With the largest unit that divides it, as Genode prints a number of bytes. */
export function formatQuota(bytes: number): string {
  const power = [3, 2, 1].find((exponent) => bytes > 0 && bytes % 1024 ** exponent === 0) ?? 0;
  return `${bytes / 1024 ** power}${['', 'K', 'M', 'G'][power]}`;
}

export function present(...nodes: (ConfigNode | undefined | false)[]): ConfigNode[] {
  return nodes.filter((candidate) => !!candidate);
}
