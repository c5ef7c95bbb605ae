// A provider's catalog for people. It is not signed, and no client reads it. `writePage` brings it up to a new head:
// entry.ts renders a `Row` for each family of archives that has changed, parts.ts stores the rows, and shell.ts renders
// index.html, whose script (script.ts) loads them. copy.ts serves `mirror copy`.
import { ARCHES, type ArchivePath, counterpart, familyOf, typeOf } from '../../../archive/path.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { memoized } from '../../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../../task/task.js';
import type { CatalogDraft } from '../../format/catalog/draft.js';
import { check, fieldsOf, hexOf, jsonOf, listOf } from '../../format/catalog/entry.js';
import { PartTree } from '../../format/catalog/tree.js';
import { type Storage, writeIfOther } from '../../transport/mirror.js';
import { type RowSources, renderRow } from './entry.js';
import {
  asScript,
  formatState,
  hashOf,
  keyOfFamily,
  pageName,
  partsAt,
  ROWS,
  type Row,
  readPart,
  readState,
  removeOtherParts,
  type State,
  shellName,
} from './parts.js';
import { type PageOwner, renderShell } from './shell.js';

export interface PageChange extends PageOwner, RowSources {
  /** The catalog after the change. */
  readonly catalog: CatalogDraft;
  /** The sequence number of the head that was replaced. */
  readonly previousSequence: number | undefined;
}

/** Whether a source or a binary joins others of its version that were published before, perhaps with another pkg. */
async function isLate(path: ArchivePath, catalog: CatalogDraft): Promise<boolean> {
  if (typeOf(path) !== 'src' && typeOf(path) !== 'bin') return false;
  if ((await catalog.find(path))?.sequence !== catalog.sequence) return false;
  const siblings = [counterpart(path, 'src'), ...ARCHES.map((arch) => counterpart(path, 'bin', arch))];
  const entries = await Promise.all(siblings.map((sibling) => catalog.find(sibling)));
  return entries.some((entry) => entry && entry.sequence !== catalog.sequence);
}

const familiesOf = (paths: readonly ArchivePath[]): string[] => [...new Set(paths.map(familyOf))];

/** A pkg's row has the arches and sizes of all that it needs, so some changes reach the rows of other pkgs. */
async function changedFamilies({ head, catalog }: PageChange): Promise<string[]> {
  const changed = catalog.changes.map(({ path }) => path);
  const areLate = await mapConcurrently(changed, ARCHIVES_AT_ONCE, (path) => isLate(path, catalog));
  const reachesPkgs = catalog.touchesAll || areLate.includes(true);
  return familiesOf([...changed, ...(reachesPkgs ? await catalog.names(`${head.provider}/pkg/`) : [])]);
}

/** Changes the page that `old` describes, or without it makes a new one. */
async function writeOver(mirror: Storage, change: PageChange, old: State | undefined): Promise<void> {
  const { provider: user, sequence } = change.head;
  const made = new Map<string, Uint8Array>();
  const add = (json: Uint8Array): string => {
    made.set(hashOf(json), json);
    return hashOf(json);
  };
  const read = memoized(async (hash: string): Promise<Uint8Array> => {
    const json = made.get(hash) ?? (await readPart(mirror, user, hash));
    check(json);
    return json;
  });

  const before = new PartTree(ROWS, read, old?.root ?? PartTree.empty(add));
  const isInStep = old && (old.sequence === change.previousSequence || old.sequence === sequence);
  const families = isInStep
    ? await changedFamilies(change)
    : familiesOf([...(await change.catalog.names(`${user}/`)), ...(await before.range('')).map(({ path }) => path)]);
  const edits = await mapConcurrently(families, ARCHIVES_AT_ONCE, async (family) => {
    const [earlier] = await before.range(keyOfFamily(family));
    const row = await renderRow(family, change, earlier);
    return [...(earlier ? [[earlier.path, undefined] as const] : []), ...(row ? [[row.path, row] as const] : [])];
  });
  const root = edits.length > 0 ? await before.write(edits.flat(), add) : before.root;
  const parts = await new PartTree(ROWS, read, root).hashes();
  const present = new Set(await partsAt(mirror, user));
  check(parts.every((hash) => made.has(hash) || present.has(hash)));

  await mapConcurrently(parts, ARCHIVES_AT_ONCE, async (hash) => {
    const json = made.get(hash);
    if (json) await writeIfOther(mirror, pageName(user, `${hash}.js`), asScript(json));
  });
  const { rows, rest } = await firstRows([root], read);
  const shell = Buffer.from(renderShell(change, rows, rest));
  const state = { sequence, shell: hashOf(shell), root };
  await writeIfOther(mirror, shellName(user), shell);
  await writeIfOther(mirror, pageName(user, 'state'), formatState(state));
  await removeOtherParts(mirror, user, parts);
}

/**
 * index.html holds the rows of the first part that has any, so that it shows something without a script. `rest` are the
 * parts beside the way to it, so the file does not grow with the catalog.
 */
async function firstRows(
  [hash = '', ...rest]: readonly string[],
  read: (hash: string) => Promise<Uint8Array>,
): Promise<{ rows: Row[]; rest: string[] }> {
  const { rows, children } = jsonOf(await read(hash));
  if (rows) return { rows: listOf(rows, ROWS.parse), rest };
  return firstRows([...listOf(children, (child) => hexOf(fieldsOf(child).hash)), ...rest], read);
}

/** A page that has lost a part, or has a damaged one, is made anew. */
export async function writePage(mirror: Storage, change: PageChange): Promise<void> {
  const old = await readState(mirror, change.head.provider);
  const isDone = old && (await writeOver(mirror, change, old).then(() => true, ignoreRecoverable));
  if (!isDone) await writeOver(mirror, change, undefined);
}
