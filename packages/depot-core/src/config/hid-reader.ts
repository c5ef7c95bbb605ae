// Reads human-inclined data (doc/hid.txt in Genode) into the tree that Genode's own parser sees.
import type { Place } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { type Draft, excerpt, type Ignore, ignoring, startDraft, syntaxError } from './draft.js';
import type { ConfigNode } from './node.js';

/** A part of a line between `|` characters. */
interface Segment {
  /** `+` for a node, `x` for a disabled one, `:` for quoted content, and empty for the rest. */
  readonly mark: string;
  readonly content: string;
  /** Where the content starts, in bytes, as Genode counts. */
  readonly column: number;
}

interface OpenNode {
  readonly draft: Draft;
  readonly line: number;
  readonly column: number;
  /** It or a node around it is marked `x`. Genode does not look at what it says. */
  readonly disabled?: boolean;
}

type Line = Place & { readonly line: number };
const TYPE = /^[a-z][a-z0-9_-]*/;
const TAG = /^([a-z][a-z0-9_-]*):/;
/** A first attribute may follow the type directly. Anything else in that place is the node's name. */
export const STARTS_AS_ATTRIBUTE = /^[a-z][a-z0-9_-]*:( |$)/;

export function parseHid(text: string, file: string, task: Task): ConfigNode {
  const ignore = ignoring(task);
  const lines = text.split(/\r?\n/);
  const open: OpenNode[] = [];
  for (const [index, source] of lines.entries()) {
    if (source.trim() === '') continue;
    const place = { file, line: index + 1 };
    const root = open[0];
    if (root && source.startsWith('-')) {
      const more = lines.findIndex((rest, at) => at > index && rest.trim() !== '');
      if (more >= 0) ignore('what follows the end marker "-"', { file, line: more + 1 });
      return root.draft;
    }
    for (const segment of segmentsOf(source, place)) {
      const current = open.at(-1)?.draft;
      if (!current) openRoot(open, segment, place, ignore);
      else if (segment.mark === '')
        addAttribute(current, trim(segment.content), place, open.at(-1)?.disabled ? () => {} : ignore);
      else if (segment.mark !== ':') openChild(open, segment, place, ignore);
      else current.text = current.text === undefined ? segment.content : `${current.text}\n${segment.content}`;
    }
    if (open.length === 0) throw notANode(source, place);
  }
  const end = { file, line: text.trimEnd().split('\n').length };
  throw syntaxError('the end marker is missing', end, 'end the file with a line "-", or check that it is whole');
}

function* segmentsOf(line: string, place: Place): Generator<Segment> {
  // Trailing blanks are dropped everywhere but in quoted content, where they are data.
  const end = line.replace(/(?<![ \t])[ \t]+$/, '').length;
  for (let at = 0, extraBytes = 0; at < end; ) {
    while (line[at] === ' ') at++;
    const first = line.charAt(at);
    const marked = '+x.:'.includes(first) && (line[at + 1] === ' ' || (at + 1 === end && '.:'.includes(first)));
    if (marked && first === '.') return;
    if (marked && first === ':') {
      yield { mark: ':', content: line.slice(at + 2), column: at + 2 + extraBytes };
      return;
    }
    const start = marked ? at + 2 : at;
    const bar = line.indexOf('|', start);
    const content = line.slice(start, bar < 0 ? end : bar);
    if (hasControl(content)) {
      const what = content.includes('\t') ? 'a tab' : 'a control character';
      throw syntaxError(`${what} is allowed only in comments and quoted content`, place, 'use spaces');
    }
    yield { mark: marked ? first : '', content, column: start + extraBytes };
    if (bar < 0) return;
    extraBytes += Buffer.byteLength(content) - content.length;
    at = bar + 1;
  }
}

function openRoot(open: OpenNode[], segment: Segment, place: Line, ignore: Ignore): void {
  // A top-level node of the type "x" looks like a disabled one.
  const content = segment.mark === '' ? segment.content : `${segment.mark} ${segment.content}`;
  open.push({ draft: draftOf(content, 0, place, ignore), line: place.line, column: 0 });
}

function openChild(open: OpenNode[], segment: Segment, place: Line, ignore: Ignore): void {
  const here = { line: place.line, column: segment.column };
  // Genode reads each node from its type onwards, so on a node's first line columns count from there.
  const indent = (of: typeof here, parent: OpenNode): number =>
    of.column - (of.line === parent.line ? parent.column : 0);
  const sibling = open.findIndex((other, depth) => {
    const parent = open[depth - 1];
    return parent !== undefined && indent(here, parent) <= indent(other, parent);
  });
  if (sibling > 0) open.length = sibling;
  const disabled = segment.mark === 'x' || open.at(-1)?.disabled === true;
  const draft = disabled ? startDraft('x', open.length, place) : draftOf(segment.content, open.length, place, ignore);
  const parent = open.at(-1)?.draft;
  if (parent && !disabled) {
    if (parent.text !== undefined) ignore('quoted content beside sub nodes', parent.place);
    delete parent.text;
    parent.children.push(draft);
  }
  open.push({ draft, ...here, disabled });
}

function draftOf(content: string, depth: number, place: Place, ignore: Ignore): Draft {
  const type = TYPE.exec(content)?.[0];
  if (!type) throw notANode(content, place);
  const draft = startDraft(type, depth, place);
  const [word, rest] = cutAtSpace(content);
  if (word !== type) ignore(`${excerpt(word.slice(type.length))} after the node type "${type}"`, place);
  if (STARTS_AS_ATTRIBUTE.test(rest)) addAttribute(draft, rest, place, ignore);
  else if (rest !== '') draft.attributes.name = rest;
  return draft;
}

function addAttribute(draft: Draft, content: string, place: Place, ignore: Ignore): void {
  if (content === '') return;
  const tag = TAG.exec(content)?.[1];
  if (!tag) ignore(`${excerpt(content)}, which is neither a node nor an attribute`, place);
  else if (draft.text !== undefined) ignore(`the attribute "${tag}" after quoted content`, place);
  else if (tag in draft.attributes) ignore(`the second attribute "${tag}"`, place);
  else {
    const [word, value] = cutAtSpace(content);
    if (word !== `${tag}:`) ignore(`the value in ${excerpt(word)}, which needs a space after the colon`, place);
    draft.attributes[tag] = value;
  }
}

function cutAtSpace(content: string): [word: string, rest: string] {
  const space = content.indexOf(' ');
  return space < 0 ? [content, ''] : [content.slice(0, space), trim(content.slice(space))];
}

function trim(text: string): string {
  return text.replace(/^ +|(?<! ) +$/g, '');
}

export function hasControl(text: string): boolean {
  return /[^ -\uffff]/.test(text);
}

function notANode(content: string, place: Place): Error {
  const hint = 'a node type starts with a lower-case letter, and nothing may stand above the top-level node';
  return syntaxError(`expected a node type, but found ${excerpt(content)}`, place, hint);
}
