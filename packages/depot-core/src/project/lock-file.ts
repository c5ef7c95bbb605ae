// depot.lock: a sorted line for each archive of a project's closure, with its URN.
//
// Format 1 also states the closure's URN, so that any two edits conflict in git. Format 2 leaves that line out, and
// sets each archive's versions between a comment and a blank line: git then merges edits of different archives.
import { existsSync } from 'node:fs';
import { ErisError } from '@eris-depot/eris/node';
import { canonicalUrn, writeClosure } from '../archive/closure.js';
import { type ArchivePath, familyOf, isIndexFile, keyedByPath, parseArchivePath } from '../archive/path.js';
import { type Provenance, provenanceIn } from '../archive/provenance.js';
import type { Archive } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { readTextFile } from '../host/text-file.js';
import { textLines } from '../text/decode.js';
import { byPath, byText } from '../text/order.js';
import { LOCK_FILE, ownFile } from './places.js';

export interface About extends Provenance {
  /** Of a src archive: what its list files name. */
  readonly apis?: readonly ArchivePath[] | undefined;
}

export interface LockEntries {
  /** What `install` fetches. */
  readonly archives: ReadonlyMap<ArchivePath, Archive>;
  /** The src and api archives behind the binaries. They count only where sources are asked for. */
  readonly sources: ReadonlyMap<ArchivePath, Archive>;
  /** What is known of archives without having them. That of a binary is under the path of its src. */
  readonly about: ReadonlyMap<ArchivePath, About>;
  /** The URN of each port that those sources use, by the port's name. */
  readonly ports: ReadonlyMap<string, string>;
}

export interface Lock extends LockEntries {
  /** The closure of `archives`. */
  readonly urn: string;
}

const HEADING = '# Written by "depot install" and "depot update". Keep it in git, and do not edit it.';
const FORMAT = 2;

const WAY_OUT =
  'restore the file, as with "git restore depot.lock", and run "depot install"; ' +
  'or lock the newest versions with "depot update"';

export const MERGE_MARKER = /^(?:<{7,}|={7,}|>{7,}|\|{7,})(?=\s|$)/m;

export const byTheirPaths = (archives: Iterable<Archive>): Map<ArchivePath, Archive> =>
  keyedByPath([...archives].sort(byPath));

export async function lockOf({ archives, sources, about, ports }: LockEntries): Promise<Lock> {
  return {
    urn: await writeClosure(archives.values()),
    archives: byTheirPaths(archives.values()),
    sources,
    about,
    ports,
  };
}

function blocksOf(keyword: string, lines: readonly { path: ArchivePath; rest: string }[]): string[] {
  return lines.toSorted(byPath).flatMap(({ path, rest }, index, all) => {
    const before = all[index - 1];
    const heading = before && familyOf(before.path) === familyOf(path) ? [] : ['', `# ${keyword}${familyOf(path)}`];
    return [...heading, `${keyword}${path} ${rest}`];
  });
}

function archiveLines(archives: LockEntries['archives'], keyword = ''): string[] {
  // A closure states the size of an index, which is a single file.
  const restOf = ({ path, urn, size }: Archive): string => (isIndexFile(path) ? `${urn} ${size}` : urn);
  return blocksOf(
    keyword,
    [...archives.values()].map((archive) => ({ path: archive.path, rest: restOf(archive) })),
  );
}

function aboutLines(about: LockEntries['about']): string[] {
  // A bare # would start a comment, and ASCII survives whichever encoding an editor saves the file in.
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const jsonOf = (known: About): string =>
    JSON.stringify({ ...provenanceIn(known), apis: known.apis }).replace(/#|[^ -~]/g, escaped);
  return blocksOf(
    'about ',
    [...about].map(([path, known]) => ({ path, rest: jsonOf(known) })),
  );
}

function aboutIn(json: string): About {
  let fields: { apis?: unknown };
  try {
    fields = Object(JSON.parse(json));
  } catch (cause) {
    throw new DepotError('bad-lock-file', 'what follows the path is not JSON', { cause });
  }
  const apis = Array.isArray(fields.apis) ? fields.apis.map((api) => parseArchivePath(String(api))) : undefined;
  return { ...provenanceIn(fields), apis };
}

export function formatLock({ archives, sources, about, ports }: LockEntries): string {
  const portLines = [...ports.keys()].sort(byText).flatMap((name) => ['', `port ${name} ${ports.get(name)}`]);
  const lines = [...archiveLines(archives), ...archiveLines(sources, 'source '), ...aboutLines(about), ...portLines];
  return `${[HEADING, `lock-format ${FORMAT}`, ...lines, '', '# End'].join('\n')}\n`;
}

function archiveOf([name = '', urn, ...rest]: readonly string[]): Archive | undefined {
  const path = parseArchivePath(name);
  const isWhole = isIndexFile(path) ? /^\d{1,15}$/.test(rest.join(' ')) : rest.length === 0;
  if (urn === undefined || !isWhole) return undefined;
  return { path, urn: canonicalUrn(urn), size: isIndexFile(path) ? Number(rest[0]) : undefined };
}

export const badLock = (reason: string, file: string, line?: number, hint = WAY_OUT): DepotError =>
  new DepotError('bad-lock-file', `${LOCK_FILE} ${reason}`, { place: { file, line }, hint });

/** `stated` is the closure that a file of format 1 names. */
export function parseEntries(text: string, file: string): LockEntries & { stated?: { urn: string; line: number } } {
  const [archives, sources] = [new Map<ArchivePath, Archive>(), new Map<ArchivePath, Archive>()];
  const [about, ports] = [new Map<ArchivePath, About>(), new Map<string, string>()];
  let stated: { urn: string; line: number } | undefined;
  let hasFormat = false;
  for (const { text: content, line } of textLines(text)) {
    const words = content.split(/\s+/);
    const [keyword, first = '', second = ''] = words;
    const put = <Key extends string, Value>(map: Map<Key, Value>, key: Key, value: Value): void => {
      // Where two branches add the same archive, git may keep its line from both.
      const isRepeated = hasFormat && JSON.stringify(map.get(key)) === JSON.stringify(value);
      if (map.has(key) && !isRepeated) throw badLock(`names ${key} twice`, file, line);
      map.set(key, value);
    };
    try {
      if (keyword === 'lock-format' && /^\d+$/.test(first)) {
        if (Number(first) > FORMAT) throw newerLock(first, file, line);
        hasFormat = true;
      } else if (keyword === 'closure' && words.length === 2) {
        if (stated) throw badLock('names a second closure', file, line);
        stated = { urn: canonicalUrn(first), line };
      } else if (keyword === 'port' && words.length === 3) put(ports, first, canonicalUrn(second));
      else if (keyword === 'about') put(about, parseArchivePath(first), aboutIn(words.slice(2).join(' ')));
      else {
        const archive = archiveOf(keyword === 'source' ? words.slice(1) : words);
        if (!archive) throw badLock('has a line that is not an archive with its URN', file, line);
        put(keyword === 'source' ? sources : archives, archive.path, archive);
      }
    } catch (error) {
      const isOfWord = error instanceof ErisError || (error instanceof DepotError && !error.place);
      throw isOfWord ? badLock(`has a malformed line: ${error.message}`, file, line) : error;
    }
  }
  if (!stated && !hasFormat) throw badLock(`does not have the line "lock-format ${FORMAT}"`, file);
  return { archives, sources, about, ports, stated };
}

/** It has a code of its own, so that `update` does not replace such a file as it does a broken one. */
const newerLock = (format: string, file: string, line: number): DepotError =>
  new DepotError('newer-lock-file', `${LOCK_FILE} has the format ${format}, and this depot reads up to ${FORMAT}`, {
    place: { file, line },
    hint: 'install a newer release of eris-depot',
  });

export async function parseLock(text: string, file: string): Promise<Lock> {
  const marker = MERGE_MARKER.exec(text);
  if (marker) {
    const line = text.slice(0, marker.index).split('\n').length;
    throw badLock(
      'has merge markers',
      file,
      line,
      `a plain "depot install" joins both sides; then commit ${LOCK_FILE}`,
    );
  }
  const { stated, ...entries } = parseEntries(text, file);
  const lock = await lockOf(entries);
  if (stated && stated.urn !== lock.urn)
    throw badLock('was edited or merged: its lines do not give the URN that it states', file, stated.line);
  return lock;
}

export const lockFileOf = (folder: string): string => ownFile(folder, LOCK_FILE);

export async function readLockText(folder: string): Promise<string | undefined> {
  const file = lockFileOf(folder);
  return existsSync(file) ? readTextFile(file) : undefined;
}

export async function readLock(folder: string): Promise<Lock | undefined> {
  const text = await readLockText(folder);
  return text === undefined ? undefined : parseLock(text, lockFileOf(folder));
}
