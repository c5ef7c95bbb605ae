// A pkg's "runtime" file, in either syntax.
import type { ArchivePath } from '../archive/path.js';
import { type ArchiveReader, readText } from '../archive/reader.js';
import { type ConfigNode, childrenOf, type Syntax } from '../config/node.js';
import { parseConfig, syntaxOf } from '../config/syntax.js';
import { parseQuota, type QuotaName } from '../config/values.js';
import { DepotError, type Place } from '../errors/error.js';
import { serviceName } from '../genode/services.js';
import type { Task } from '../task/task.js';
import type { RuntimeSummary } from './rom-map.js';

/** One entry of a runtime's `content`. */
export interface RomRequest {
  /** The file in an archive. */
  readonly name: string;
  /** What the component calls it. */
  readonly label: string;
  readonly place?: Place | undefined;
}

export interface Runtime {
  readonly node: ConfigNode;
  readonly syntax: Syntax;
  readonly summary: RuntimeSummary;
  readonly roms: readonly RomRequest[];
}

function quota(runtime: ConfigNode, attribute: QuotaName): number | undefined {
  const text = runtime.attributes[attribute];
  const value = parseQuota(attribute, text);
  if (text === undefined || value !== undefined) return value;
  throw new DepotError('bad-runtime', `"${text}" is not a quota for "${attribute}"`, {
    place: runtime.place,
    hint: attribute === 'ram' ? 'write a number with K, M or G, such as 12M' : 'write a number, such as 100',
  });
}

function romRequest({ attributes, place }: ConfigNode): RomRequest {
  const name = attributes.name ?? attributes.label;
  if (!name)
    throw new DepotError('bad-runtime', 'this ROM has no name', {
      place,
      hint: 'give it the name of a file of a bin or raw archive',
    });
  return { name, label: attributes.as || name, place };
}

/** A `task` is warned of what Genode passes over without a word. */
export async function readRuntime(
  reader: ArchiveReader,
  pkg: ArchivePath,
  task: Task = {},
): Promise<Runtime | undefined> {
  const text = await readText(reader, pkg, 'runtime');
  if (text === undefined) return undefined;
  const node = parseConfig(text, `${pkg}/runtime`, task);
  if (node.type !== 'runtime') {
    throw new DepotError('bad-runtime', `the top node is "${node.type}"`, {
      place: node.place,
      hint: 'it has to be "runtime"',
    });
  }
  const { binary, config } = node.attributes;
  return {
    node,
    syntax: syntaxOf(text),
    summary: { binary, config, ram: quota(node, 'ram'), caps: quota(node, 'caps') },
    roms: childrenOf(node, 'content').flatMap((content) => childrenOf(content, 'rom').map(romRequest)),
  };
}

/** A session that a runtime says its pkg needs from outside. */
interface Requirement {
  readonly service: string;
  readonly label: string | undefined;
  readonly place: Place | undefined;
}

export function requirementsOf(runtime: ConfigNode | undefined): Requirement[] {
  return childrenOf(runtime, 'requires')
    .flatMap(({ children }) => children)
    .map(({ type, attributes, place }) => ({
      service: serviceName(type),
      label: attributes.name ?? attributes.label,
      place,
    }));
}
