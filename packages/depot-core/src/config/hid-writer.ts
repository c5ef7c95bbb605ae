// Writes a tree as human-inclined data. HID has no escapes, so what it cannot hold is refused.
import { excerpt, inexpressible, requireDepth } from './draft.js';
import { hasControl, STARTS_AS_ATTRIBUTE } from './hid-reader.js';
import type { ConfigNode } from './node.js';

const IDENTIFIER = /^[a-z][a-z0-9_-]*$/;

export function formatHid(root: ConfigNode): string {
  const lines: string[] = [];
  const write = (subject: ConfigNode, depth: number): void => {
    const indent = '  '.repeat(depth);
    const head = (depth === 0 ? '' : `${indent.slice(2)}+ `) + headOf(subject, depth);
    const [only, second] = subject.children;
    if (depth > 0 && only && !second && only.children.length === 0 && only.text === undefined) {
      lines.push(`${head} | + ${headOf(only, depth + 1)}`);
      return;
    }
    lines.push(head);
    for (const line of subject.text?.split('\n') ?? []) lines.push(indent + quoted(line, subject));
    for (const child of subject.children) write(child, depth + 1);
  };
  write(root, 0);
  return `${lines.join('\n')}\n-\n`;
}

function headOf(subject: ConfigNode, depth: number): string {
  requireDepth(depth, subject.place);
  if (!IDENTIFIER.test(subject.type)) throw inexpressible('hid', subject, 'the type');
  if (subject.text !== undefined && subject.children.length > 0) {
    throw inexpressible('hid', subject, 'text beside sub nodes');
  }
  const attributes = Object.entries(subject.attributes).map(([tag, value], index) => {
    if (!IDENTIFIER.test(tag)) throw inexpressible('hid', subject, `the attribute name ${excerpt(tag)}`);
    if (unwritable(value) || /^ |\|| $/.test(value)) throw inexpressible('hid', subject, `the value ${excerpt(value)}`);
    if (value === '') return ` | ${tag}:`;
    return index === 0 && tag === 'name' && !STARTS_AS_ATTRIBUTE.test(value) ? ` ${value}` : ` | ${tag}: ${value}`;
  });
  return subject.type + attributes.join('');
}

function quoted(line: string, subject: ConfigNode): string {
  // Genode accepts a tab in quoted content only up to the first "|".
  const bar = line.indexOf('|');
  if (unwritable(line.replaceAll('\t', '')) || (bar >= 0 && line.includes('\t', bar))) {
    throw inexpressible('hid', subject, `the text ${excerpt(line)}`);
  }
  return line === '' ? ':' : `: ${line}`;
}

/** Control characters end a node for Genode, and half a surrogate pair has no UTF-8. */
function unwritable(text: string): boolean {
  return hasControl(text) || /\p{Surrogate}/u.test(text);
}
