// Reads a deploy file of either generation, with its launchers or options.

import { basename } from 'node:path';
import { type ConfigNode, childOf, childrenOf, node } from '../../config/node.js';
import { parseQuota } from '../../config/values.js';
import { DepotError } from '../../errors/error.js';
import { isFirstSight } from '../../task/memo.js';
import type { Task } from '../../task/task.js';
import { type Pantry, readIngredient } from './ingredients.js';
import type { Child, ConfigFile, Reference, Scenario } from './scenario.js';

const MAX_CHILDREN = 2000;

/** A node, and the option whose file has it. */
interface Written {
  readonly node: ConfigNode;
  readonly option: string | undefined;
}

type ReadIngredient = (kind: 'option' | 'launcher', name: Reference) => Promise<ConfigNode>;

export async function readDeploy(first: ConfigFile, pantry: Pantry, task: Task): Promise<Scenario> {
  const { root, ...source } = first;
  const files = [first];
  const read: ReadIngredient = async (kind, name) => {
    const found = await readIngredient(pantry, kind, name, task);
    files.push(found);
    return found.root;
  };
  const empty = { ...source, files, config: root, children: [], aliases: [], imports: [], spares: [] };
  const kind = kindOf(root);
  if (kind === 'init') return { ...empty, kind };
  if (root.type === 'launcher') {
    const name = root.attributes.name ?? basename(source.file);
    return { ...empty, kind, children: [launched(name, { ...node('start', { name }), place: root.place }, root)] };
  }
  const parts = [{ root, option: root.type === 'option' ? basename(source.file) : undefined }];
  if (kind === 'child') {
    for (const option of distinct(childrenOf(root, 'option').map(referenceTo), (name) => name.text)) {
      parts.push({ root: await read('option', option), option: option.text });
    }
  }
  const nodesOf = (...types: string[]): Written[] =>
    parts.flatMap(({ root, option }) =>
      root.children.filter(({ type }) => types.includes(type)).map((node) => ({ node, option })),
    );
  const written = nodesOf('start', 'child');
  if (written.length > MAX_CHILDREN) {
    throw refusal(`the scenario has more than ${MAX_CHILDREN} children`, root, 'check that this is the file you meant');
  }
  const children: Child[] = [];
  for (const [name, { node, option }] of byName(written, task)) {
    const child = kind === 'child' ? childOfOption(name, node, option) : await startedChild(name, node, read);
    for (const holder of [node, child.launcher]) warnOfBadQuotas(holder, task);
    children.push(child);
  }
  const aliases = kind === 'child' ? [...byName(nodesOf('alias'), task).values()].map(({ node }) => node) : [];
  return { ...empty, kind, children, aliases };
}

/** Of two nodes with one name, Genode takes the later within a file, but that of the earlier file. */
function byName(written: readonly Written[], task: Task): Map<string, Written> {
  const chosen = new Map<string, Written>();
  for (const entry of written) {
    const name = referenceTo(entry.node).text;
    const earlier = chosen.get(name);
    const [kept, dropped] = earlier && earlier.option !== entry.option ? [earlier, entry] : [entry, earlier];
    chosen.set(name, kept);
    if (!dropped) continue;
    task.onWarning?.({
      code: 'duplicate-name',
      message: `Genode ignores this ${dropped.node.type} node, since another is named "${name}" too`,
      place: dropped.node.place,
      hint: 'rename one of them',
    });
  }
  return chosen;
}

function kindOf(root: ConfigNode): Scenario['kind'] {
  if (root.type === 'deploy' || root.type === 'option') return 'child';
  if (root.type === 'launcher') return 'start';
  if (root.type !== 'config') {
    const hint = 'a scenario is a deploy, launcher, option or .sculpt file, or an init configuration';
    throw refusal(`a file with the top-level node "${root.type}" is no scenario`, root, hint);
  }
  if (childOf(root, 'child') || childOf(root, 'option')) return 'child';
  return childOf(root, 'parent-provides') && !childrenOf(root, 'start').some(pkgOf) ? 'init' : 'start';
}

function childOfOption(name: string, written: ConfigNode, option: string | undefined): Child {
  if (written.attributes.binary !== undefined) return { name, node: written, option };
  const pkg = pkgOf(written);
  if (!pkg) throw refusal(`the child "${name}" has neither "pkg" nor "binary"`, written, 'give it one of them');
  return { name, node: written, option, pkg };
}

async function startedChild(name: string, start: ConfigNode, read: ReadIngredient): Promise<Child> {
  const pkg = pkgOf(start);
  if (pkg) return { name, node: start, pkg };
  const launcher = { text: start.attributes.launcher ?? name, place: start.place };
  return launched(name, start, await read('launcher', launcher));
}

function launched(name: string, start: ConfigNode, launcher: ConfigNode): Child {
  const pkg = pkgOf(launcher);
  if (!pkg) throw refusal('the launcher names no pkg', launcher, 'give it a "pkg" attribute');
  return { name, node: start, launcher, pkg };
}

function pkgOf({ attributes, place }: ConfigNode): Reference | undefined {
  return attributes.pkg ? { text: attributes.pkg, place } : undefined;
}

function referenceTo(named: ConfigNode): Reference {
  if (!named.attributes.name) throw refusal(`the ${named.type} node has no name`, named, 'give it one');
  return { text: named.attributes.name, place: named.place };
}

function warnOfBadQuotas(source: ConfigNode | undefined, task: Task): void {
  for (const quota of ['ram', 'caps'] as const) {
    const value = source?.attributes[quota];
    if (value === undefined || parseQuota(quota, value) !== undefined) continue;
    task.onWarning?.({
      code: 'ignored-syntax',
      message: `Genode ignores the value "${value}" of "${quota}"`,
      place: source?.place,
      hint: quota === 'ram' ? 'write a whole number, followed by K, M or G if you like' : 'write a whole number',
    });
  }
}

export function distinct<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  const seen = new Set<string>();
  return items.filter((item) => isFirstSight(seen, keyOf(item)));
}

function refusal(message: string, where: ConfigNode, hint: string): DepotError {
  return new DepotError('bad-scenario', message, { place: where.place, hint });
}
