// What a node may hold, and where a configuration departs from that. Genode passes over what it does not know.
import type { ConfigNode } from '../../config/node.js';
import type { Detail, Notice } from '../../errors/error.js';
import { nearest } from '../../text/nearest.js';

export interface Attribute {
  readonly required?: boolean;
  /** Says what a value should have been, if it is not one. */
  readonly fault?: (value: string) => { expected: string; nearest?: readonly string[] } | undefined;
}

/** Sub nodes of some types, of which there may be a least and a greatest number together. */
export interface Group {
  readonly types: readonly string[];
  readonly required: boolean;
  readonly multiple: boolean;
}

export interface Shape {
  readonly attributes: ReadonlyMap<string, Attribute>;
  /** A function, since a schema may describe nodes that hold their own kind. */
  readonly children: ReadonlyMap<string, () => Shape>;
  readonly groups?: readonly Group[];
  /** It may also hold anything else. */
  readonly open?: boolean;
  /** For a node whose sub nodes stand for services. */
  readonly ofResources?: boolean;
}

const similar = (words: readonly string[]): Detail[] => words.map((word) => ['nearest', word]);

/**
 * The words that `value` may be a misspelling of. Any two short words are few edits apart, so they must share a letter
 * too.
 */
export function nearestValues(value: string, words: readonly string[]): string[] {
  const letters = [...value.toLowerCase()];
  return nearest(value, words).filter((word) => letters.some((letter) => word.toLowerCase().includes(letter)));
}

export interface Slip extends Notice {
  /** What is wrong, apart from whose format says so. */
  readonly fault?: string | undefined;
}

const said = (owner: string, fault: string): Pick<Slip, 'message' | 'fault'> => ({
  message: `${owner} ${fault}`,
  fault,
});

export function unknownWord(
  kind: string,
  word: string,
  holder: ConfigNode,
  known: Iterable<string>,
  owner: string,
): Slip {
  const all = [...known];
  const near = nearest(word, all);
  const choice = all.length > 0 && all.length <= 12 ? `it knows ${all.join(', ')}` : 'correct or remove it';
  return {
    code: kind === 'resource type' ? 'unknown-resource' : 'unknown-word',
    ...said(owner, `knows no ${kind} "${word}" in "${holder.type}"`),
    place: holder.place,
    details: similar(near),
    hint: near[0] ? `did you mean "${near[0]}"?` : choice,
  };
}

export function unexpectedValue(
  name: string,
  value: string,
  { type, place }: ConfigNode,
  fault: { readonly expected: string; readonly nearest?: readonly string[] | undefined },
  owner: string,
): Slip {
  return {
    code: 'invalid-config',
    ...said(owner, `does not expect "${value}" as the "${name}" of "${type}"`),
    place,
    details: similar(fault.nearest ?? []),
    hint: `write ${fault.expected}`,
  };
}

function* attributeFaults(node: ConfigNode, shape: Shape, owner: string): Generator<Slip> {
  const { type, attributes, place } = node;
  for (const [name, value] of Object.entries(attributes)) {
    const attribute = shape.attributes.get(name);
    if (!attribute && !shape.open) yield unknownWord('attribute', name, node, shape.attributes.keys(), owner);
    const fault = attribute?.fault?.(value);
    if (fault) yield unexpectedValue(name, value, node, fault, owner);
  }
  for (const [name, { required }] of shape.attributes) {
    if (!required || name in attributes) continue;
    yield {
      code: 'invalid-config',
      ...said(owner, `needs the attribute "${name}" in "${type}"`),
      place,
      hint: 'add it',
    };
  }
}

function* countFaults({ type, children, place }: ConfigNode, { groups = [] }: Shape, owner: string): Generator<Slip> {
  for (const { types, required, multiple } of groups) {
    const [first, second] = children.filter((child) => types.includes(child.type));
    const which = types.map((name) => `"${name}"`).join(' or ');
    if (required && !first)
      yield { code: 'invalid-config', ...said(owner, `needs a node ${which} in "${type}"`), place, hint: 'add one' };
    if (multiple || !second) continue;
    const words = said(owner, `takes only one node ${which} in "${type}"`);
    yield { code: 'invalid-config', ...words, place: second.place, hint: 'merge them, or remove one' };
  }
}

/** `owner` is whose format it is, as the subject of a sentence. */
export function* departures(node: ConfigNode, shape: Shape, owner: string): Generator<Slip> {
  yield* attributeFaults(node, shape, owner);
  yield* countFaults(node, shape, owner);
  for (const child of node.children) {
    const inner = shape.children.get(child.type);
    if (inner) yield* departures(child, inner(), owner);
    else if (!shape.open) {
      const kind = shape.ofResources ? 'resource type' : 'node';
      yield { ...unknownWord(kind, child.type, node, shape.children.keys(), owner), place: child.place };
    }
  }
}
