// The changed lines of the text files of archives, as a unified diff.
import { isUtf8 } from 'node:buffer';
import { decodeBytes, formatUrn, parseUrn, type Tree, type TreeEntry } from '@eris-depot/eris/node';
import { structuredPatch } from 'diff';
import { LIMITS } from '../errors/limits.js';
import { unlessFaulty } from '../errors/recoverable.js';
import { decodeText } from '../text/decode.js';
import { changedFiles } from './difference.js';
import { type ArchivePath, isIndexFile } from './path.js';
import { type ArchiveReader, archiveAt, whileReading } from './reader.js';

/** One side of a comparison. It has no path if the archive was added or removed. */
export interface Side {
  readonly reader: ArchiveReader;
  readonly path: ArchivePath | undefined;
}

/** The search for the shortest diff takes time by the square of this. Beyond it, all lines count as replaced. */
const MOST_EDITS = 2000;
const NO_FILE = '/dev/null';

async function treeOf({ reader, path }: Side): Promise<Tree> {
  if (path === undefined) return new Map();
  if (!isIndexFile(path)) return reader.files(path);
  const { urn, size = 0 } = archiveAt(reader, path);
  return new Map([['', { type: 'file', capability: parseUrn(urn), size, executable: false }]]);
}

/** Nothing for a binary file. UTF-8 is taken as it is, since other line ends or a mark can change what Genode reads. */
async function textOf(
  { blocks }: ArchiveReader,
  name: string,
  entry: TreeEntry | undefined,
): Promise<string | undefined> {
  if (entry?.type !== 'file') return entry?.type === 'link' ? `link to ${entry.target}\n` : '';
  if (entry.size > LIMITS.textFileBytes) return undefined;
  const bytes = await decodeBytes(entry.capability, blocks, { size: entry.size }).catch(whileReading(name));
  const text = unlessFaulty(() => decodeText(bytes, name));
  return text !== undefined && isUtf8(bytes) && !bytes.includes(0) ? Buffer.from(bytes).toString() : text;
}

function hunksOf(before: string, after: string): string[] {
  const hunks = (from: string, to: string, maxEditLength: number) =>
    structuredPatch('', '', from, to, '', '', { context: 3, maxEditLength })?.hunks;
  const marked = (mark: string, text: string): string[] =>
    text === ''
      ? []
      : text
          .replace(/\n$/, '')
          .split('\n')
          .map((line) => mark + line);
  const [removed, added] = [marked('-', before), marked('+', after)];
  const whole = {
    oldStart: 1,
    oldLines: removed.length,
    newStart: 1,
    newLines: added.length,
    lines: [...removed, ...added],
  };
  // An empty range is named by the line before it.
  const range = (start: number, count: number): string => `${count === 0 ? start - 1 : start},${count}`;
  return (hunks(before, after, MOST_EDITS) ?? [whole]).flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${range(oldStart, oldLines)} +${range(newStart, newLines)} @@`,
    ...lines,
  ]);
}

export async function changedLines(older: Side, newer: Side): Promise<string[]> {
  const [before, after] = [await treeOf(older), await treeOf(newer)];
  const parts: string[][] = [];
  for (const { path: name } of changedFiles(before, after)) {
    const [was, is] = [before.get(name), after.get(name)];
    if (was?.type === 'file' && is?.type === 'file' && formatUrn(was.capability) === formatUrn(is.capability)) continue;
    const label = ({ path }: Side, entry: TreeEntry | undefined): string =>
      entry ? [path, name].filter(Boolean).join('/') : NO_FILE;
    const [from, to] = [label(older, was), label(newer, is)];
    const [old, now] = [await textOf(older.reader, from, was), await textOf(newer.reader, to, is)];
    if (old === undefined || now === undefined) parts.push([`Binary files ${from} and ${to} differ`]);
    else if (old !== now) parts.push([`--- ${from}`, `+++ ${to}`], hunksOf(old, now));
  }
  return parts.flat();
}
