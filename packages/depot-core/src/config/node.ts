// The tree that both of Genode's configuration syntaxes describe.
import type { Place } from '../errors/error.js';

export type Syntax = 'xml' | 'hid';

export interface ConfigNode {
  readonly type: string;
  /** In the order written. The object has no prototype. */
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly ConfigNode[];
  /** Quoted content. As in Genode, that of an XML node takes in the markup of any children that follow it. */
  readonly text?: string;
  readonly place?: Place | undefined;
}

/** Makes a node, leaving out the attributes that are `undefined`. */
export function node(
  type: string,
  attributes: Readonly<Record<string, string | number | undefined>> = {},
  children: readonly ConfigNode[] = [],
): ConfigNode {
  const present: Record<string, string> = Object.create(null);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) present[name] = String(value);
  return { type, attributes: present, children };
}

export function childrenOf(parent: ConfigNode | undefined, type: string): ConfigNode[] {
  return parent?.children.filter((child) => child.type === type) ?? [];
}

export function childOf(parent: ConfigNode | undefined, type: string): ConfigNode | undefined {
  return parent?.children.find((child) => child.type === type);
}

/** The names in a `provides` or `parent-provides` node. */
export function servicesIn(list: ConfigNode | undefined): Set<string> {
  return new Set(childrenOf(list, 'service').map(({ attributes }) => attributes.name ?? ''));
}
