// Writes a tree as the XML that Genode reads.
import { DepotError } from '../errors/error.js';
import { excerpt, inexpressible, requireDepth } from './draft.js';
import type { ConfigNode } from './node.js';
import { parseXml, XML_NAME } from './xml-reader.js';

const ESCAPES: Readonly<Record<string, string>> = { '<': '&lt;', '&': '&amp;', '"': '&quot;', '>': '&gt;' };
// biome-ignore lint/suspicious/noControlCharactersInRegex: these would not survive being read from a file
const UNREADABLE = /[\x00-\x06\r\x0e-\x1a\x1c-\x1f\p{Surrogate}]/u;

export function formatXml(root: ConfigNode): string {
  const lines: string[] = [];
  const write = (subject: ConfigNode, depth: number): void => {
    requireDepth(depth, subject.place);
    const indent = '  '.repeat(depth);
    const start = indent + startTagOf(subject);
    if (subject.text !== undefined) lines.push(`${start}>${contentOf(subject, subject.text)}</${subject.type}>`);
    else if (subject.children.length === 0) lines.push(`${start}/>`);
    else {
      lines.push(`${start}>`);
      for (const child of subject.children) write(child, depth + 1);
      lines.push(`${indent}</${subject.type}>`);
    }
  };
  write(root, 0);
  return `${lines.join('\n')}\n`;
}

/** Genode decodes nothing in attribute values, so an escape would change a label. */
function startTagOf(subject: ConfigNode): string {
  if (!XML_NAME.test(subject.type)) throw inexpressible('xml', subject, 'the type');
  const attributes = Object.entries(subject.attributes).map(([name, value]) => {
    if (!XML_NAME.test(name)) throw inexpressible('xml', subject, `the attribute name ${excerpt(name)}`);
    if (value.includes('"') || UNREADABLE.test(value))
      throw inexpressible('xml', subject, `the value ${excerpt(value)}`);
    return ` ${name}="${value}"`;
  });
  return `<${subject.type}${attributes.join('')}`;
}

function contentOf(subject: ConfigNode, text: string): string {
  if (/^[ \t\n]*$/.test(text) || UNREADABLE.test(text))
    throw inexpressible('xml', subject, `the text ${excerpt(text)}`);
  if (subject.children.length === 0) return text.replace(/[<&"]|(?<=\]\])>/g, (plain) => ESCAPES[plain] ?? plain);
  if (!spellsOutChildren(subject, text)) throw inexpressible('xml', subject, 'text beside sub nodes');
  return text;
}

/** Whether the text is mixed content as the reader gives it, which holds the markup of the node's children. */
function spellsOutChildren(subject: ConfigNode, text: string): boolean {
  const content = (of: ConfigNode): string =>
    JSON.stringify([
      of.text,
      of.children.map(function shape(child): unknown {
        return [child.type, child.attributes, child.text, child.children.map(shape)];
      }),
    ]);
  try {
    return content(parseXml(`<mixed>${text}</mixed>`, '', {})) === content(subject);
  } catch (error) {
    if (error instanceof DepotError) return false;
    throw error;
  }
}
