// What the store knows of the licences and ports of archives. Ports cannot be read from an archive, and a bin archive
// often comes without its src, so what `create`, a catalog or a lock file has told is written down here.
import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ArchivePath } from '../archive/path.js';
import { firstKnown, isKnown, licenceOf, type Provenance, provenanceIn, sourceOf } from '../archive/provenance.js';
import { type Archive, type ArchiveReader, archiveAt } from '../archive/reader.js';
import { isSystemFault, isUnwritable } from '../errors/error.js';
import { share } from '../host/shared-folders.js';
import type { Store } from './store.js';

/** A line is `<path> <URN> <JSON>`, and the last one for an archive counts. A damaged line is passed over. */
const FILE = 'provenance';

const keyOf = ({ path, urn }: Archive): string => `${path} ${urn}`;

function readLines(store: Store): Map<string, string> {
  try {
    const lines = readFileSync(join(store.folder, FILE), 'utf8').matchAll(/^(\S+ \S+) (\{.*\})$/gm);
    return new Map([...lines].map(([, key = '', json = '']) => [key, json]));
  } catch (error) {
    if (!isSystemFault(error)) throw error;
    return new Map();
  }
}

function parsed(json = '{}'): Provenance {
  try {
    return provenanceIn(JSON.parse(json));
  } catch {
    return {};
  }
}

/** Adds to what is known of these archives. In a read-only or full store it does nothing. */
export function recordProvenance(store: Store, archives: readonly (Archive & Provenance)[]): void {
  const told = archives.filter(isKnown);
  if (told.length === 0) return;
  const recorded = readLines(store);
  const lines = told.flatMap((archive) => {
    const before = recorded.get(keyOf(archive));
    const json = JSON.stringify(firstKnown(archive, parsed(before)));
    return json === before ? [] : `${keyOf(archive)} ${json}\n`;
  });
  if (lines.length === 0) return;
  try {
    // The first line feed ends a line that a killed command has left unfinished.
    appendFileSync(join(store.folder, FILE), `\n${lines.join('')}`, { flush: true });
    share(join(store.folder, FILE));
  } catch (error) {
    if (!isUnwritable(error)) throw error;
  }
}

/** Looks up the provenance of the archives of `reader`: in what is recorded, and in the licence file of the source. */
export function provenanceFinder(store: Store, reader: ArchiveReader): (path: ArchivePath) => Promise<Provenance> {
  const recorded = readLines(store);
  const stored = store.reader();
  const recordOf = (archive: Archive): Provenance => parsed(recorded.get(keyOf(archive)));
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
