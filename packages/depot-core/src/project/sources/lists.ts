// What a source depends on. Its lists may leave out the version of an entry, and also the user.
import { lstatSync } from 'node:fs';
import { join, relative } from 'node:path';
import {
  type ArchiveName,
  type ArchivePath,
  formatArchiveName,
  packageOf,
  parseArchiveName,
  partsOf,
} from '../../archive/path.js';
import { type ArchiveReader, candidatesOf } from '../../archive/reader.js';
import { DepotError, type Place } from '../../errors/error.js';
import { readListFile } from '../../recipe/folders.js';
import { USUAL_USER } from '../../resolve/boards.js';
import { textLines } from '../../text/decode.js';
import { insideProject } from '../places.js';
import { goaSettings } from './goa-project.js';
import type { Source, SourceProject, Sources } from './sources.js';

export type ListFile = 'archives' | 'api' | 'used_apis';

export interface ListEntry {
  readonly list: ListFile;
  /** Its user is "_" if the list leaves that open. */
  readonly name: ArchiveName;
  readonly place: Place;
}

type Known = Pick<ArchiveReader, 'archives' | 'candidates'>;

/** In the order in which Genode's builder searches the apis. The file "api" of a Goa project is no list of archives. */
export function listFilesOf({ type, layout }: Source): ListFile[] {
  if (type === 'pkg') return ['archives'];
  if (type !== 'src') return [];
  return layout === 'goa' ? ['used_apis'] : ['api', 'used_apis'];
}

/** The folder that has a source's list files. */
export const listFolderOf = ({ folder, goa }: Source): string => (goa?.pkg ? join(folder, 'pkg', goa.pkg) : folder);

function parseEntry(list: ListFile, word: string, place: Place): ListEntry {
  const isShort = list !== 'archives' && word.replace(/\/$/, '').split('/').length <= 2;
  const name = parseArchiveName(isShort ? `_/api/${word}` : word, place);
  const [allowed, rule] =
    list === 'archives'
      ? [['pkg', 'src', 'raw'], 'a pkg lists only pkg, src and raw archives, and no arch']
      : [['api'], 'a src depends only on api archives'];
  if (allowed.includes(name.type) && name.arch === undefined && !/[*?]/.test(word)) return { list, name, place };
  throw new DepotError('bad-dependency', `"${word}" cannot be listed here: ${rule}`, {
    place,
    hint: 'remove or correct the line',
  });
}

function entriesInFiles(project: SourceProject, source: Source): ListEntry[] {
  return listFilesOf(source).flatMap((list) => {
    const file = join(listFolderOf(source), list);
    if (!lstatSync(file, { throwIfNoEntry: false })) return [];
    const text = readListFile(insideProject(project.folder, relative(project.folder, file))) ?? '';
    return textLines(text).flatMap(({ text: words, line }) =>
      words.split(/\s+/).map((word) => parseEntry(list, word, { file, line })),
    );
  });
}

export function entriesOf(project: SourceProject, source: Source): ListEntry[] {
  const entries = entriesInFiles(project, source);
  if (!source.goa) return entries;
  const settings = goaSettings(project.folder, source.folder);
  const pinned = entries.map((entry): ListEntry => {
    const { user, type, name, version } = entry.name;
    const pin =
      version ?? settings.get(`version(${user}/${type}/${name})`) ?? settings.get(`version(_/${type}/${name})`);
    return { ...entry, name: parseArchiveName(formatArchiveName({ ...entry.name, version: pin }), entry.place) };
  });
  // Goa adds the project's own raw and src archives to each of its pkgs.
  const implied = source.type === 'pkg' ? source.goa.implied : [];
  return [...pinned, ...implied.map((word) => parseEntry('archives', word, { file: listFolderOf(source) }))];
}

/**
 * Whose archive an entry means that names no user, as all do in Genode's recipes: a source of the list's own user, or
 * else the archive of the first user who is known to have it, or else that of the likeliest provider.
 */
function userOf({ name }: ListEntry, owner: Source, project: SourceProject, sources: Sources, known: Known): string {
  if (name.user !== '_') return name.user;
  const providers = project.providers.map(({ user }) => user);
  const withUser = (user: string): ArchiveName => ({ ...name, user });
  if (sources.has(packageOf(withUser(owner.user)))) return owner.user;
  const likely = [...(name.version === undefined ? [] : [owner.user]), USUAL_USER, ...providers];
  const holders = candidatesOf(known)
    .filter((path) => path.includes(`/${name.name}/`))
    .map(partsOf)
    .filter((other) => packageOf(other) === packageOf(withUser(other.user)))
    .filter(({ version }) => (name.version ?? version) === version)
    .map(({ user }) => user);
  const has = (user: string): boolean => holders.includes(user) || sources.has(packageOf(withUser(user)));
  return [...likely, ...holders.sort()].find(has) ?? likely.find((user) => providers.includes(user)) ?? USUAL_USER;
}

export const leavesUserOpen = (project: SourceProject, sources: Sources): boolean =>
  [...sources.values()].some((source) => entriesOf(project, source).some(({ name }) => name.user === '_'));

/** A source's entries, each with its user and none twice. */
export function dependenciesOf(project: SourceProject, sources: Sources, source: Source, known: Known): ListEntry[] {
  const found = new Map<string, ListEntry>();
  for (const entry of entriesOf(project, source)) {
    const name = { ...entry.name, user: userOf(entry, source, project, sources, known) };
    const identity = sources.has(packageOf(name)) ? packageOf(name) : formatArchiveName(name);
    if (!found.has(identity)) found.set(identity, { ...entry, name });
  }
  return [...found.values()];
}

/** What the sources list of other people's archives. This is what the lock file holds for them. */
export function listedOfOthers(project: SourceProject, sources: Sources, known: Known): ListEntry[] {
  return [...sources.values()]
    .flatMap((source) => dependenciesOf(project, sources, source, known))
    .filter(({ name }) => !sources.has(packageOf(name)));
}

export interface Dependency extends Pick<ListEntry, 'list' | 'place'> {
  readonly path: ArchivePath;
}

/**
 * The list files of an archive, as Genode's tools and Sculpt read them. They take an api of another user only in
 * used_apis, in the long form. At the top of that list it counts as it would in the file "api". Goa takes
 * only the long form.
 */
export function listTexts({ user, layout }: Source, dependencies: readonly Dependency[]): Map<ListFile, string> {
  const texts = new Map<ListFile, string>();
  for (const { list, path } of dependencies) {
    const isShort = list !== 'archives' && layout !== 'goa' && partsOf(path).user === user;
    const file = list === 'api' && !isShort ? 'used_apis' : list;
    texts.set(file, `${texts.get(file) ?? ''}${isShort ? path.slice(`${user}/api/`.length) : path}\n`);
  }
  return texts;
}
