// Validates a configuration against an XML schema, with xmllint.
import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ConfigNode } from '../../config/node.js';
import type { Notice } from '../../errors/error.js';
import { findProgram } from '../../host/programs.js';
import { inTemporaryFolder } from '../../host/temporary-folder.js';
import type { UncheckedReason } from '../unchecked.js';
import { nearestValues, unexpectedValue, unknownWord } from './shape.js';

const TIME_LIMIT_MS = 20_000;
const INVALID = 3;
const LOCATION = /schemaLocation\s*=\s*(["'])(.*?)\1/gs;
const NOT_IN_SET = /attribute '([^']*)': .*?The value '(.*)' is not an element of the set \{'(.*)'\}/;

export interface XmlSchema {
  readonly text: string;
  /** The text of what it includes as `genode://NAME`, if that is at hand. */
  include(name: string): Promise<string | undefined>;
}

const escaped = (text: string): string => text.replace(/[<>&"\n\r]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** XML with one start tag on each line, and the node of each line with the one around it. */
function asLines(config: ConfigNode): { xml: string; nodes: [ConfigNode, ConfigNode][] } {
  const nodes: [ConfigNode, ConfigNode][] = [];
  const write = (node: ConfigNode, parent: ConfigNode): string => {
    nodes.push([node, parent]);
    const attributes = Object.entries(node.attributes).map(([name, value]) => ` ${name}="${escaped(value)}"`);
    const content = node.children.map((child) => `\n${write(child, node)}`).join('') || escaped(node.text ?? '');
    return `<${node.type}${attributes.join('')}>${content}</${node.type}>`;
  };
  return { xml: write(config, config), nodes };
}

/** The schema and all that it includes, by file name. It may name nothing but Genode's shared types. */
async function filesOf(schema: XmlSchema): Promise<Map<string, string> | UncheckedReason> {
  const files = new Map([['.schema.xsd', schema.text]]);
  for (const [file, text] of files) {
    if (/<!(DOCTYPE|ENTITY)|xml:base/.test(text)) return 'bad-schema';
    for (const [, , location = ''] of text.matchAll(LOCATION)) {
      const name = /^genode:\/\/([\w-]+\.xsd)$/.exec(location)?.[1];
      if (!name) return 'bad-schema';
      const included = files.get(name) ?? (await schema.include(name));
      if (included === undefined) return 'no-checkout';
      files.set(name, included);
    }
    files.set(
      file,
      text.replace(LOCATION, (whole) => whole.replace('genode://', '')),
    );
  }
  return files;
}

function noticeOf(said: string, [node, parent]: [ConfigNode, ConfigNode], schemas: string, owner: string): Notice {
  const declared = (kind: string): string[] =>
    [...schemas.matchAll(new RegExp(`<\\w+:${kind}\\s[^>]*?name="([^"]*)"`, 'g'))].map(([, name = '']) => name);
  const others = (kind: string, word: string): Set<string> => new Set(declared(kind).filter((name) => name !== word));
  const attribute = /The attribute '([^']*)' is not allowed/.exec(said)?.[1];
  if (attribute) return unknownWord('attribute', attribute, node, others('attribute', attribute), owner);
  if (said.includes('This element is not expected') && !declared('element').includes(node.type))
    return { ...unknownWord('node', node.type, parent, others('element', node.type), owner), place: node.place };
  const [, name = '', value = '', set] = NOT_IN_SET.exec(said) ?? [];
  if (set !== undefined) {
    const words = set.split("', '");
    const fault = { expected: `one of ${words.join(', ')}`, nearest: nearestValues(value, words) };
    return unexpectedValue(name, value, node, fault, owner);
  }
  return {
    code: 'invalid-config',
    message: `${owner} does not allow this "${node.type}" node`,
    place: node.place,
    details: [['xmllint says', said]],
    hint: 'correct it',
  };
}

export async function validateByXsd(
  config: ConfigNode,
  schema: XmlSchema,
  owner: string,
  signal: AbortSignal | undefined,
): Promise<Notice[] | UncheckedReason> {
  const xmllint = findProgram('xmllint');
  if (!xmllint) return 'no-xmllint';
  const files = await filesOf(schema);
  if (typeof files === 'string') return files;
  const { xml, nodes } = asLines(config);
  return inTemporaryFolder('schema', async (cwd) => {
    for (const [name, text] of [...files, ['config', xml] as const]) await writeFile(join(cwd, name), text);
    const args = ['--noout', '--nonet', '--schema', '.schema.xsd', 'config'];
    const [status, messages] = await new Promise<[unknown, string]>((done) =>
      execFile(xmllint, args, { cwd, signal, timeout: TIME_LIMIT_MS }, (error, _, said) =>
        done([error ? error.code : 0, said]),
      ),
    );
    signal?.throwIfAborted();
    if (status !== 0 && status !== INVALID) return 'bad-schema';
    const schemas = [...files.values()].join('\n');
    return [...messages.matchAll(/^config:(\d+):.*? validity error ?: (.*)$/gm)].map(([, line, said = '']) =>
      noticeOf(said, nodes[Number(line) - 1] ?? [config, config], schemas, owner),
    );
  });
}
