// Validates a configuration against a schema in Genode's HSD format, as "tool/hid check" does.
import { runInNewContext } from 'node:vm';
import { type ConfigNode, childOf, childrenOf } from '../../config/node.js';
import type { Notice } from '../../errors/error.js';
import { memoized } from '../../task/memo.js';
import { type Attribute, departures, nearestValues, type Shape } from './shape.js';

/** A schema comes with somebody's archive, and its patterns could be written to never finish. */
const TIME_LIMIT_MS = 5000;

const named = (nodes: readonly ConfigNode[]): Map<string | undefined, ConfigNode> =>
  new Map(nodes.map((node) => [node.attributes.name, node]));

function attributeOf({ attributes }: ConfigNode, type: ConfigNode | undefined): Attribute {
  const pattern = type?.text?.trim() ?? '.*';
  const whole = new RegExp(`^(?:${pattern})$`, 's');
  const words = /^[\w|-]+$/.test(pattern) ? pattern.split('|') : [];
  const expected =
    words.length > 0 ? `one of ${words.join(', ')}` : `a value of the type ${attributes.type}: ${pattern}`;
  return {
    required: !('default' in attributes),
    fault: (value) => (whole.test(value) ? undefined : { expected, nearest: nearestValues(value, words) }),
  };
}

function shapeOf(schema: ConfigNode): Shape {
  const types = named(childrenOf(schema, 'type'));
  const categories = named(childrenOf(schema, 'category'));
  /** The nodes that an entry stands for: itself, or all of its category. */
  const choices = (entry: ConfigNode, seen = new Set<ConfigNode>()): ConfigNode[] => {
    if (entry.attributes.name) return [entry];
    const category = categories.get(entry.attributes.category);
    if (!category || seen.has(category)) return [];
    seen.add(category);
    return childrenOf(category, 'node').flatMap((inner) => choices(inner, seen));
  };
  const nameOf = ({ attributes }: ConfigNode): string => attributes.name ?? '';
  const build: (described: ConfigNode) => Shape = memoized((described: ConfigNode) => {
    const entries = childrenOf(described, 'node');
    return {
      attributes: new Map(
        childrenOf(described, 'attr').map((attr) => [nameOf(attr), attributeOf(attr, types.get(attr.attributes.type))]),
      ),
      children: new Map(
        entries.flatMap((entry) => choices(entry)).map((choice) => [nameOf(choice), () => build(choice)]),
      ),
      groups: entries.map((entry) => ({
        types: choices(entry).map(nameOf),
        required: entry.attributes.optional === 'no',
        multiple: entry.attributes.multiple !== 'no',
      })),
      open: childOf(described, 'anything') !== undefined,
    };
  });
  return build(schema);
}

/** Nothing if the schema cannot be used. */
export function validateByHsd(config: ConfigNode, schema: ConfigNode, owner: string): Notice[] | undefined {
  if (schema.type !== 'schema') return undefined;
  const validate = (): Notice[] => [...departures(config, shapeOf(schema), owner)];
  try {
    return runInNewContext('validate()', { validate }, { timeout: TIME_LIMIT_MS });
  } catch (error) {
    if (error instanceof SyntaxError || (error as { code?: string }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT')
      return undefined;
    throw error;
  }
}
