// A provider's catalog for people. It is not signed, and no client reads it.
import type { BlockSource } from '@eris-depot/eris/node';
import { type ArchivePath, familyOf, typeOf } from '../../../archive/path.js';
import { memoized } from '../../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../../task/task.js';
import type { Storage } from '../../transport/mirror.js';
import { entryMarkup, type PageEntry } from './entry.js';
import {
  type ChangedParts,
  changeParts,
  formatFile,
  keyOf,
  pageFile,
  parseFile,
  readBounds,
  readFile,
  readRows,
} from './parts.js';
import { type PageOwner, renderShell } from './shell.js';

export type { PageEntry } from './entry.js';
export { pageFiles } from './parts.js';

export interface PageChange extends PageOwner {
  /** Of the head that has been written. */
  readonly sequence: number;
  /** Of the head that it replaced. */
  readonly previousSequence?: number | undefined;
  /** What was added, replaced or withdrawn. */
  readonly touched: readonly ArchivePath[];
  /** For READMEs. Blocks may be absent. */
  readonly blocks: BlockSource;
}

/** The catalog after the change. A family is an archive's path without its version. */
export interface PageCatalog {
  versionsOf(family: string): Promise<readonly PageEntry[]>;
  families(): Promise<readonly string[]>;
}

/** A pkg's entry names the arches of its binaries, so binaries that arrive without their pkg may change any. */
async function familiesToRender({ touched }: PageChange, catalog: PageCatalog): Promise<string[]> {
  const has = (type: string): boolean => touched.some((path) => typeOf(path) === type);
  const sourceOf = (bin: ArchivePath): string => bin.replace(/\/bin\/[^/]+/, '/src');
  const isLate = async (bin: ArchivePath): Promise<boolean> =>
    !touched.includes(sourceOf(bin) as ArchivePath) &&
    (await catalog.versionsOf(familyOf(sourceOf(bin) as ArchivePath))).some(({ path }) => path === sourceOf(bin));
  const bins = has('pkg') ? [] : touched.filter((path) => typeOf(path) === 'bin');
  const areLate = await mapConcurrently(bins, ARCHIVES_AT_ONCE, isLate);
  const pkgs = areLate.includes(true) ? (await catalog.families()).filter((name) => name.split('/')[1] === 'pkg') : [];
  return [...new Set([...touched.map(familyOf), ...pkgs])];
}

async function render(
  families: readonly string[],
  { user, blocks }: PageChange,
  catalog: PageCatalog,
): Promise<Map<string, string | undefined>> {
  const versionsOf = memoized((family: string) => catalog.versionsOf(family));
  const find = async (path: ArchivePath): Promise<PageEntry | undefined> =>
    path.startsWith(`${user}/`) ? (await versionsOf(familyOf(path))).find((entry) => entry.path === path) : undefined;
  const rows = await mapConcurrently(families, ARCHIVES_AT_ONCE, async (family) => {
    const versions = await versionsOf(family);
    return [keyOf(family), versions.length > 0 ? (await entryMarkup(versions, find, blocks)).text : undefined] as const;
  });
  return new Map(rows);
}

/** Leaves a file alone if it is right, so that whatever copies the target onwards has nothing to do. */
async function writeIfOther(target: Storage, name: string, bytes: Uint8Array): Promise<void> {
  const old = (await target.sizeOf(name)) === bytes.length ? await readFile(target, name) : undefined;
  if (!old || Buffer.compare(old, bytes) !== 0) await target.write(name, bytes);
}

/**
 * Brings the page up to a new head. Its file `head` says which head it shows, and is written last. If that is not the
 * head before, because a publisher was killed or two ran at once, the page is made anew.
 */
export async function writePage(target: Storage, change: PageChange, catalog: PageCatalog): Promise<void> {
  const { user, sequence, previousSequence } = change;
  const shown = parseFile(await readFile(target, pageFile(user, 'head')));
  const bounds = await readBounds(target, user);
  let changed: ChangedParts | undefined;
  if (bounds && shown !== undefined && (shown === previousSequence || shown === sequence)) {
    const rows = await render(await familiesToRender(change, catalog), change, catalog);
    changed = await changeParts(bounds, rows, (part) => readRows(target, user, part));
  }
  changed ??= await changeParts([['', 0]], await render(await catalog.families(), change, catalog), async () => []);
  const { parts, bounds: newBounds } = changed as ChangedParts;

  // A part that is no longer used is emptied, so that no withdrawn name lingers in it.
  const unused = (bounds ?? []).filter(([, part]) => part >= newBounds.length).map(([, part]) => [part, []] as const);
  await mapConcurrently([...parts, ...unused], ARCHIVES_AT_ONCE, ([part, rows]) =>
    writeIfOther(target, pageFile(user, part), formatFile(rows)),
  );
  await writeIfOther(target, pageFile(user, 'parts'), formatFile(newBounds));
  const first = parts.get(0) ?? (await readRows(target, user, 0)) ?? [];
  await writeIfOther(target, `${user}/index.html`, Buffer.from(renderShell(change, first)));
  await target.update(pageFile(user, 'head'), async (bytes) => {
    if (parseFile(bytes) !== shown) return formatFile(0);
    return shown === sequence ? undefined : formatFile(sequence);
  });
}
