// Reads and writes configurations in either of Genode's syntaxes.
import type { Task } from '../task/task.js';
import { syntaxError } from './draft.js';
import { parseHid } from './hid-reader.js';
import { formatHid } from './hid-writer.js';
import type { ConfigNode, Syntax } from './node.js';
import { parseXml } from './xml-reader.js';
import { formatXml } from './xml-writer.js';

export function syntaxOf(text: string): Syntax {
  return text.trimStart().startsWith('<') ? 'xml' : 'hid';
}

/** What Genode rejects is an error. What it passes over without a word is a warning to the task. */
export function parseConfig(text: string, file: string, task: Task = {}): ConfigNode {
  if (text.trim() === '') throw syntaxError(`${file} is empty`, { file, line: 1 }, 'it needs one top-level node');
  return syntaxOf(text) === 'xml' ? parseXml(text, file, task) : parseHid(text, file, task);
}

/** The text that reads back as the same tree. What the syntax cannot express is an error. */
export function formatConfig(root: ConfigNode, syntax: Syntax): string {
  return syntax === 'xml' ? formatXml(root) : formatHid(root);
}
