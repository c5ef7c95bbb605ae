// Taking names out of a catalog: those that are named, or all but the newest versions.

import { type Edges, needsAmong, reversed } from '../../../archive/dependants.js';
import { outdatedAmong } from '../../../archive/latest.js';
import { nearMatches } from '../../../archive/lookup.js';
import {
  type ArchivePath,
  formatArchiveName,
  hasArch,
  hasVersion,
  keyedByPath,
  parseArchiveName,
  typeOf,
} from '../../../archive/path.js';
import { expandPatterns } from '../../../archive/pattern.js';
import { archiveReader } from '../../../archive/reader.js';
import { DepotError, type Detail, type Notice, refuseIfAny, shortened, usageError } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { partsAt } from '../../client/remote-catalog.js';
import { type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { HEAD_BYTES, headName } from '../../format/catalog/head.js';
import { baseIdOf } from '../../format/encoding/seal.js';
import { unverifiedHead } from '../mirror/journal.js';
import type { PublishedCatalog } from '../mirror/published-catalog.js';
import { readContents } from '../mirror/records.js';
import type { WritableMirror } from '../mirror/writable.js';
import { inventoryOf, offeredIn } from './inventory.js';

const needsOf = (entries: readonly CatalogEntry[]): Edges =>
  needsAmong(
    keyedByPath(entries).keys(),
    new Map(entries.map(({ path, needs, lists = [] }) => [path, [...needs, ...lists]])),
  );

/** What other providers offer at the same mirror. It may need this one's archives. */
async function othersEntries(mirror: WritableMirror, user: string): Promise<CatalogEntry[]> {
  const { downloads, blocks } = mirror;
  const others = (await readContents(mirror))?.providers.filter((other) => other !== user) ?? [];
  const entries: CatalogEntry[][] = [];
  for (const other of others) {
    const head = unverifiedHead(await mirror.read(headName(other), { maxBytes: HEAD_BYTES }), other)?.head;
    const inventory =
      head && (await inventoryOf(head, mirror, partsAt(downloads, [mirror], other), blocks).catch(ignoreRecoverable));
    if (inventory) entries.push(offeredIn(inventory));
  }
  return entries.flat();
}

/** Also forgets the groups that hold any of them, so that a prune can delete all of their content. */
async function takeOut(
  { draft }: PublishedCatalog,
  offered: readonly CatalogEntry[],
  paths: ReadonlySet<ArchivePath>,
): Promise<void> {
  const ids = new Set(offered.filter(({ path }) => paths.has(path)).map(baseIdOf));
  const holding = offered.flatMap(({ path, bundles }) =>
    bundles.filter(({ others }) => paths.has(path) || others?.some((id) => ids.has(id))),
  );
  const groups = new Set(holding.map(({ group }) => group));
  for (const entry of offered) {
    const bundles = entry.bundles.filter(({ group }) => group === undefined || !groups.has(group));
    if (paths.has(entry.path)) await draft.withdraw(entry.path);
    else if (bundles.length < entry.bundles.length) await draft.put({ ...entry, bundles });
  }
}

function pathsNamed(mirror: WritableMirror, all: readonly CatalogEntry[], words: readonly string[]): ArchivePath[] {
  const origin = `the catalog at ${mirror.location}`;
  const known = keyedByPath(all);
  return expandPatterns(known.keys(), words, origin, { everyVersion: true }).map((word) => {
    const name = parseArchiveName(word);
    const path = formatArchiveName(name.type === 'pkg' ? { ...name, arch: undefined } : name) as ArchivePath;
    if (hasVersion(name.type) && name.version === undefined)
      throw usageError(`${word} needs a version to be withdrawn`, `name one, or write '${path}/*' for all of them`);
    if (known.has(path)) return path;
    const details = nearMatches(archiveReader(origin, keyedByPath(all.filter(isOffered)), mirror.blocks), path);
    throw new DepotError('missing-archive', `${path} is not in ${origin}`, {
      details,
      hint: `"depot ls --remote ${name.user}" lists what there is`,
    });
  });
}

/** Returns all that the words name, also what had been withdrawn before. */
export async function withdrawNamed(
  mirror: WritableMirror,
  catalog: PublishedCatalog,
  words: readonly string[],
): Promise<ArchivePath[]> {
  const all = await catalog.draft.entries();
  const offered = all.filter(isOffered);
  const named = pathsNamed(mirror, all, words);
  // A system image goes with its disk.
  const disks = offered
    .map(({ path }) => path)
    .filter((path) => typeOf(path) === 'image' && named.some((image) => path === `${image}.img`));
  const going = new Set([...named, ...disks]);
  const everything = [...offered, ...(await othersEntries(mirror, catalog.keys.user))];
  // A binary can be used without its source, so it holds nothing back.
  const kept = [...needsOf(everything)].filter(([path]) => !going.has(path) && !hasArch(typeOf(path)));
  const dependants = reversed(new Map(kept));
  const refusalOf = (path: ArchivePath): Notice[] => {
    const [first, ...others] = typeOf(path) === 'dbg' ? [] : (dependants.get(path) ?? []);
    const details = shortened(
      others.map((other): Detail => ['so does', other]),
      5,
    );
    const hint = 'withdraw them together; an index can be published again without it';
    return first
      ? [{ code: 'still-needed', message: `cannot withdraw ${path}: ${first} needs it`, details, hint }]
      : [];
  };
  refuseIfAny(offered.filter(({ path }) => going.has(path)).flatMap(({ path }) => refusalOf(path)));
  await takeOut(catalog, offered, going);
  return [...going].sort();
}

/** Withdraws what is neither among the `count` newest of its family nor needed by one that is. */
export async function withdrawOlder(
  mirror: WritableMirror,
  catalog: PublishedCatalog,
  count: number,
): Promise<ArchivePath[]> {
  const offered = (await catalog.draft.entries()).filter(isOffered);
  const others = await othersEntries(mirror, catalog.keys.user);
  const pathsOf = (entries: readonly CatalogEntry[]): ArchivePath[] => entries.map(({ path }) => path);
  const going = outdatedAmong(pathsOf(offered), needsOf([...offered, ...others]), count, pathsOf(others));
  await takeOut(catalog, offered, new Set(going));
  return going.sort();
}
