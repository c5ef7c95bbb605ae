// The files in <user>/page/: the page's entries in sorted parts, so that a publication rewrites, and a browser loads,
// only a few. They are scripts, since a page that is opened from a folder may load those but may not fetch.
import type { ArchiveType } from '../../../archive/path.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { appendTo } from '../../../task/memo.js';
import { byText } from '../../../text/order.js';
import type { Mirror } from '../../transport/mirror.js';

/** In the order of the page. */
export const SECTIONS: Readonly<Record<ArchiveType, string>> = {
  pkg: 'Packages',
  index: 'Sculpt indexes',
  image: 'System images',
  raw: 'Data',
  src: 'Sources',
  api: 'APIs',
  bin: 'Binaries',
  dbg: 'Debug information',
};

/** An archive's key, and its markup. */
export type Row = readonly [key: string, markup: string];
/** The least key that a part may hold, and the number of its file. */
export type Bound = readonly [key: string, part: number];

const FULL_BYTES = 16 * 1024;
/** A part is split well below full, so that the next publications need not split it again. */
const SPLIT_BYTES = 12 * 1024;
const MOST_FILE_BYTES = 16 * 1024 * 1024;

/** The digit of its section, then the archive's path without a version. */
export const keyOf = (family: string): string =>
  `${Object.keys(SECTIONS).indexOf(family.split('/')[1] ?? '')}${family}`;

export const pageFile = (user: string, name: string | number): string => `${user}/page/${name}.js`;

export const formatFile = (value: unknown): Uint8Array => Buffer.from(`loaded(${JSON.stringify(value)})\n`);

export function parseFile(bytes: Uint8Array | undefined): unknown {
  try {
    return JSON.parse(/^loaded\((.*)\)\n$/s.exec(Buffer.from(bytes ?? []).toString())?.[1] ?? '');
  } catch {
    return undefined;
  }
}

export const readFile = (mirror: Mirror, name: string): Promise<Uint8Array | undefined> =>
  mirror.read(name, { maxBytes: MOST_FILE_BYTES, fresh: true }).catch(ignoreRecoverable);

async function readPairs<T>(
  mirror: Mirror,
  name: string,
  isSecond: (value: unknown) => boolean,
): Promise<T[] | undefined> {
  const pairs = parseFile(await readFile(mirror, name));
  const isPair = (pair: unknown): boolean => Array.isArray(pair) && typeof pair[0] === 'string' && isSecond(pair[1]);
  return Array.isArray(pairs) && pairs.every(isPair) ? pairs : undefined;
}

export const readBounds = (mirror: Mirror, user: string): Promise<Bound[] | undefined> =>
  readPairs(mirror, pageFile(user, 'parts'), Number.isSafeInteger);

export const readRows = (mirror: Mirror, user: string, part: number): Promise<Row[] | undefined> =>
  readPairs(mirror, pageFile(user, part), (markup) => typeof markup === 'string');

/** Every file of a provider's page, in an order that is safe to copy. */
export async function pageFiles(mirror: Mirror, user: string): Promise<string[]> {
  const parts = (await readBounds(mirror, user))?.map(([, part]) => part) ?? [];
  return [...[...parts, 'parts', 'head'].map((name) => pageFile(user, name)), `${user}/index.html`];
}

function split(rows: readonly Row[]): Row[][] {
  const bytes = rows.reduce((sum, [, markup]) => sum + markup.length, 0);
  const share = bytes / (bytes > FULL_BYTES ? Math.ceil(bytes / SPLIT_BYTES) : 1);
  const chunks = new Map<number, Row[]>([[0, []]]);
  let before = 0;
  for (const row of rows) {
    appendTo(chunks, Math.floor(before / share), row);
    before += row[1].length;
  }
  return [...chunks.values()];
}

export interface ChangedParts {
  readonly bounds: readonly Bound[];
  readonly parts: ReadonlyMap<number, readonly Row[]>;
}

/** Puts rows into their parts, and takes out the keys without markup. Nothing if a part cannot be read. */
export async function changeParts(
  bounds: readonly Bound[],
  changes: ReadonlyMap<string, string | undefined>,
  rowsOf: (part: number) => Promise<readonly Row[] | undefined>,
): Promise<ChangedParts | undefined> {
  const keysByPart = new Map<number | undefined, string[]>();
  for (const key of changes.keys()) appendTo(keysByPart, bounds.findLast(([least]) => least <= key)?.[1], key);
  const parts = new Map<number, Row[]>();
  const added: Bound[] = [];
  for (const [part, keys] of keysByPart) {
    const old = part === undefined ? undefined : await rowsOf(part);
    if (part === undefined || !old) return undefined;
    const rows = new Map<string, string | undefined>([...old, ...keys.map((key) => [key, changes.get(key)] as const)]);
    const kept = [...rows].filter((row): row is [string, string] => row[1] !== undefined);
    const [first = [], ...further] = split(kept.sort(([a], [b]) => byText(a, b)));
    parts.set(part, first);
    for (const chunk of further) {
      const number = bounds.length + added.length;
      parts.set(number, chunk);
      added.push([chunk[0]?.[0] ?? '', number]);
    }
  }
  return { parts, bounds: [...bounds, ...added].sort(([a], [b]) => byText(a, b)) };
}
