// What the store knows of the licences and ports of archives. Ports cannot be read from an archive, and a bin archive
// often comes without its src, so what `create`, a catalog or a lock file has told is written down here.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ArchivePath } from '../archive/path.js';
import { firstKnown, isKnown, licenceOf, type Provenance, provenanceIn, sourceOf } from '../archive/provenance.js';
import { type Archive, type ArchiveReader, archiveAt } from '../archive/reader.js';
import { attempt, isUnwritable } from '../errors/error.js';
import { share } from '../host/shared-folders.js';
import type { Store } from './store.js';

/** A line is `<path or "image"> <URN> <JSON>`, and the last one for a key counts. A damaged line is passed over. */
const FILE = 'provenance';

/** What a lock file claims is kept apart, and never published: the file may be a stranger's. */
type Standing = 'sure' | 'claimed';

const keyOf = ({ path, urn }: Archive, standing: Standing): string => `${standing === 'sure' ? '' : '?'}${path} ${urn}`;

function readLines(store: Store): Map<string, string> {
  const text = attempt(() => readFileSync(join(store.folder, FILE), 'utf8')) ?? '';
  return new Map([...text.matchAll(/^(\S+ \S+) (\{.*\})$/gm)].map(([, key = '', json = '']) => [key, json]));
}

function parsed(json = '{}'): Record<string, string> {
  try {
    return JSON.parse(json);
  } catch {
    return {};
  }
}

/** In a read-only or full store it does nothing. */
function append(store: Store, recorded: ReadonlyMap<string, string>, values: readonly [string, object][]): void {
  const lines = values.flatMap(([key, value]) =>
    JSON.stringify(value) === recorded.get(key) ? [] : `${key} ${JSON.stringify(value)}\n`,
  );
  if (lines.length === 0) return;
  try {
    // The first line feed ends a line that a killed command has left unfinished.
    appendFileSync(join(store.folder, FILE), `\n${lines.join('')}`, { flush: true });
    share(join(store.folder, FILE));
  } catch (error) {
    if (!isUnwritable(error)) throw error;
  }
}

const recordIn = (recorded: ReadonlyMap<string, string>, archive: Archive, standing: Standing): Provenance =>
  provenanceIn(parsed(recorded.get(keyOf(archive, standing))));

/** Adds to what is known of these archives. */
export function recordProvenance(
  store: Store,
  archives: readonly (Archive & Provenance)[],
  standing: Standing = 'sure',
): void {
  const told = archives.filter(isKnown);
  if (told.length === 0) return;
  const recorded = readLines(store);
  append(
    store,
    recorded,
    told.map((archive) => [keyOf(archive, standing), firstKnown(archive, recordIn(recorded, archive, standing))]),
  );
}

/** Notes the tools with which an image of a closure was made, and returns those of the images before. */
export function exchangeMaking(store: Store, closure: string, made: object): Record<string, string> {
  const [recorded, key] = [readLines(store), `image ${closure}`];
  const before = parsed(recorded.get(key));
  append(store, recorded, [[key, { ...before, ...made }]]);
  return before;
}

/** Looks up the provenance of the archives of `reader`: in what is recorded, and in the licence file of the source. */
export function provenanceFinder(
  store: Store,
  reader: ArchiveReader,
  least: Standing = 'sure',
): (path: ArchivePath) => Promise<Provenance> {
  const recorded = readLines(store);
  const stored = store.reader();
  const recordOf = (archive: Archive): Provenance =>
    firstKnown(recordIn(recorded, archive, 'sure'), recordIn(recorded, archive, least));
  return async (path) => {
    const [archive, source] = [archiveAt(reader, path), sourceOf(path)];
    // The store's src of that name is this binary's source only if the store has this very binary too.
    const candidates = stored.archives.get(path)?.urn === archive.urn ? [reader, stored] : [reader];
    const holder = candidates.find(({ archives }) => archives.has(source));
    if (!holder) return recordOf(archive);
    const licence = await licenceOf(holder, source);
    return firstKnown({ licence }, recordOf(archiveAt(holder, source)), recordOf(archive));
  };
}
