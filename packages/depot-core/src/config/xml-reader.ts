// Reads XML as Genode does: attribute values stay as written, text knows five entities, and a DTD has no effect.
import { QuoteType, Tokenizer } from 'htmlparser2';
import type { Place } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { type Draft, excerpt, ignoring, startDraft, syntaxError } from './draft.js';
import type { ConfigNode } from './node.js';

export const XML_NAME = /^[A-Za-z_:][\w:.-]*$/;

const ENTITIES: Readonly<Record<string, string>> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

const fromXml = new WeakSet<ConfigNode['attributes']>();

/** The part of a value that Genode reads as a number. In XML it is content with a start such as the "64M" of "64MB". */
export function numberIn({ attributes }: ConfigNode, key: string): string | undefined {
  const value = attributes[key];
  return (
    (fromXml.has(attributes) &&
      value?.match(key === 'caps' ? /^(0x[\da-f]+|\d+)/i : /^(0x[\da-fA-F]+|\d+)[KMG]?/)?.[0]) ||
    value
  );
}

export function parseXml(text: string, file: string, task: Task): ConfigNode {
  const placeAt = placeFinder(text, file);
  const ignore = ignoring(task);
  const open: { draft: Draft; contentStart: number }[] = [];
  const roots: Draft[] = [];
  let tag: Draft | undefined;
  let attribute = { name: '', value: '' };

  const endStartTag = (end: number, empty: boolean): void => {
    if (!tag) return;
    (open.at(-1)?.draft.children ?? roots).push(tag);
    if (!empty) open.push({ draft: tag, contentStart: end + 1 });
    tag = undefined;
  };
  const skip = (): void => {};
  const tokenizer = new Tokenizer(
    { xmlMode: true, decodeEntities: false },
    {
      onopentagname(start, end) {
        const type = text.slice(start, end);
        if (!XML_NAME.test(type)) {
          throw syntaxError(`${excerpt(`<${type}`)} does not start a node`, placeAt(start), 'in text, write "&lt;"');
        }
        tag = startDraft(type, open.length, placeAt(start));
        fromXml.add(tag.attributes);
      },
      onattribname(start, end) {
        attribute = { name: text.slice(start, end), value: '' };
      },
      onattribdata(start, end) {
        attribute.value += text.slice(start, end);
      },
      onattribend(quote, end) {
        const { name, value } = attribute;
        if (!tag) return;
        if (quote !== QuoteType.Double || !XML_NAME.test(name)) {
          const hint = 'write name="value", with double quotes, and check the tag for a missing quote or ">"';
          throw syntaxError(`${excerpt(name)} in <${tag.type}> is not an attribute`, placeAt(end), hint);
        }
        if (name in tag.attributes) ignore(`the second attribute "${name}"`, placeAt(end));
        else tag.attributes[name] = value;
      },
      onopentagend: (end) => endStartTag(end, false),
      onselfclosingtag: (end) => endStartTag(end, true),
      onclosetag(start, end) {
        const type = text.slice(start, end);
        const closed = open.pop();
        if (closed?.draft.type !== type) {
          const expected = closed ? `<${closed.draft.type}> of line ${closed.draft.place.line}` : 'no node';
          throw syntaxError(`${excerpt(`</${type}>`)} stands where ${expected} ends`, placeAt(start), 'pair the tags');
        }
        const content = text.slice(closed.contentStart, text.lastIndexOf('</', start));
        if (/^[ \t\n\r]*[^ \t\n\r<]/.test(content)) closed.draft.text = decodeEntities(content);
      },
      onattribentity: skip,
      oncdata: skip,
      oncomment: skip,
      ondeclaration: skip,
      onend: skip,
      onprocessinginstruction: skip,
      ontext: skip,
      ontextentity: skip,
    },
  );
  tokenizer.write(text);
  tokenizer.end();

  const unclosed = tag ?? open.at(-1)?.draft;
  if (unclosed) {
    throw syntaxError(
      `<${unclosed.type}> is never closed`,
      unclosed.place,
      'close it, or check that the file is whole',
    );
  }
  const [root, second] = roots;
  if (!root) throw syntaxError('there is no node', { file, line: 1 }, 'a configuration has one top-level node');
  if (second) ignore('all but the first top-level node', second.place);
  return root;
}

function decodeEntities(text: string): string {
  return text.replace(/&(lt|gt|amp|quot|apos);/g, (written, name: string) => ENTITIES[name] ?? written);
}

/** Gives the places of offsets, which must come in rising order. */
function placeFinder(text: string, file: string): (offset: number) => Place {
  let line = 1;
  let lineEnd = text.indexOf('\n');
  return (offset) => {
    for (; lineEnd >= 0 && lineEnd < offset; line++) lineEnd = text.indexOf('\n', lineEnd + 1);
    return { file, line };
  };
}
