// From what a user typed to the archive that is meant.
import { DepotError, type Detail } from '../errors/error.js';
import { appendTo } from '../task/memo.js';
import type { Task } from '../task/task.js';
import { nearest } from '../text/nearest.js';
import {
  type ArchiveName,
  type ArchivePath,
  familyOf,
  formatArchiveName,
  hasVersion,
  parseArchiveName,
  parseArchivePath,
  partsOf,
} from './path.js';
import { type ArchiveReader, candidatesOf } from './reader.js';
import { newestFirst } from './version.js';

const indexes = new WeakMap<object, { size: number; families: Map<string, ArchivePath[]> }>();

/** The candidates by all but their last element, so that many names do not each search all. Candidates are only added. */
function familiesOf(reader: ArchiveReader): Map<string, ArchivePath[]> {
  const all = reader.candidates ?? reader.archives;
  const known = indexes.get(all);
  if (known?.size === all.size) return known.families;
  const families = new Map<string, ArchivePath[]>();
  for (const path of all.keys()) appendTo(families, path.slice(0, path.lastIndexOf('/') + 1), path);
  indexes.set(all, { size: all.size, families });
  return families;
}

/** Every version of an archive that is present, newest first. */
export function versionsOf(reader: ArchiveReader, name: ArchiveName): ArchivePath[] {
  const prefix = `${formatArchiveName({ ...name, arch: name.type === 'pkg' ? undefined : name.arch, version: undefined })}/`;
  const found = reader.candidates ? undefined : reader.archives.pathsUnder?.(prefix);
  return newestFirst(found ?? familiesOf(reader).get(prefix) ?? []);
}

/** Lines for an error message: other versions of an absent archive, or else similar names. */
export function nearMatches(reader: ArchiveReader, text: string): Detail[] {
  const paths = candidatesOf(reader);
  const family = text.slice(0, text.lastIndexOf('/'));
  const versions = newestFirst(paths.filter((path) => familyOf(path) === family)).slice(0, 3);
  const similar = versions.length > 0 ? versions : nearest(text, [...paths.map(familyOf), ...paths]);
  return similar.map((path) => ['nearest', path]);
}

/** The archives, without versions, whose own name is `word` or close to it. */
export function familiesNamed(reader: ArchiveReader, word: string): string[] {
  const paths = candidatesOf(reader);
  const [name] = nearest(
    word,
    paths.map((path) => partsOf(path).name),
  );
  return [...new Set(paths.filter((path) => partsOf(path).name === name).map(familyOf))].slice(0, 5);
}

/** Parses a user's word. A name without its user and type is refused with the archives that it may mean. */
export function typedName(reader: ArchiveReader, word: string): ArchiveName {
  const meant = word.includes('/') ? [] : familiesNamed(reader, word);
  if (meant.length === 0) return parseArchiveName(word);
  throw new DepotError('bad-archive-path', `"${word}" is not an archive path: it has no user and no type`, {
    details: meant.map((family) => ['nearest', family]),
    hint: 'name one of these',
  });
}

/**
 * The path that a name stands for. With no version it is the newest one present, and the task is told which.
 * For a src, the versions of its binaries for `binaryArch` count too.
 */
export function pathOf(reader: ArchiveReader, name: ArchiveName, task: Task = {}, binaryArch?: string): ArchivePath {
  const plain = { ...name, arch: name.type === 'pkg' ? undefined : name.arch };
  const text = formatArchiveName(plain);
  if (name.version !== undefined || !hasVersion(name.type)) return parseArchivePath(text);

  const binaries =
    name.type === 'src' && binaryArch ? versionsOf(reader, { ...name, type: 'bin', arch: binaryArch }) : [];
  const [newest] = newestFirst([...versionsOf(reader, plain), ...binaries]);
  if (!newest) {
    throw new DepotError('missing-archive', `no version of ${text} is in ${reader.origin}`, {
      details: nearMatches(reader, text),
      hint: `"depot ls" lists what the store has, and "depot ls --remote ${name.user}" what can be fetched`,
    });
  }
  const path = parseArchivePath(`${text}${newest.slice(newest.lastIndexOf('/'))}`);
  task.onNote?.(`using ${path}`);
  return path;
}

/** Like `pathOf`, for an archive that has to be present. */
export function presentPathOf(reader: ArchiveReader, name: ArchiveName, task: Task = {}): ArchivePath {
  const path = pathOf(reader, name, task);
  if (reader.archives.has(path)) return path;
  throw new DepotError('missing-archive', `${path} is not in ${reader.origin}`, {
    details: nearMatches(reader, path),
    hint: 'add or fetch it first; "depot ls" lists what there is',
  });
}
