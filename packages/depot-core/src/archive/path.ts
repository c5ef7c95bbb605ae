// Genode's archive paths, such as ada/pkg/wm/1 and ada/bin/x86_64/wm/1.
import { DepotError, type Place } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import { nearest } from '../text/nearest.js';

export const ARCHIVE_TYPES = ['api', 'src', 'raw', 'pkg', 'bin', 'dbg', 'index', 'image'] as const;
export type ArchiveType = (typeof ARCHIVE_TYPES)[number];

export const ARCHES: readonly string[] = ['x86_32', 'x86_64', 'arm_v6', 'arm_v7a', 'arm_v8a', 'riscv'];

/** The checked path of one folder of a depot, or of one index file. */
export type ArchivePath = string & { readonly checked: 'ArchivePath' };

/** An archive as a user names it: the version may be left out, and a pkg may carry an arch. */
export interface ArchiveName {
  readonly user: string;
  readonly type: ArchiveType;
  readonly arch?: string | undefined;
  readonly name: string;
  /** An index or an image has none: its name is all there is. */
  readonly version?: string | undefined;
}

/** A quick test for the usual line of a list file, which spares it the full parse. */
const USUAL_PATH = /^[\w-]+\/(api|src|raw)\/[\w-][\w.+-]*\/[\w-][\w.+-]*$/;

const FORMS = '<user>/<api|src|raw|pkg>/<name>/<version> or <user>/<bin|dbg>/<arch>/<name>/<version>';

const isArchiveType = (word: string): word is ArchiveType => (ARCHIVE_TYPES as readonly string[]).includes(word);
export const hasArch = (type: ArchiveType): boolean => type === 'bin' || type === 'dbg';
export const hasVersion = (type: ArchiveType): boolean => type !== 'index' && type !== 'image';

/** Why a word cannot be a user, an arch, a name or a version; nothing if it can. */
export function faultOfElement(element: string): string | undefined {
  // A quick test first, since the Unicode classes in the expression below are slow to compile.
  if (/^[\w-][\w.+-]*$/.test(element) && element.length <= LIMITS.nameBytes) return undefined;
  if (element === '') return 'it has an empty element';
  if (new TextEncoder().encode(element).length > LIMITS.nameBytes) {
    return `an element is longer than the limit of ${LIMITS.nameBytes} bytes`;
  }
  if (element.startsWith('.')) return `"${element}" starts with a dot`;
  if (/[\s\p{C}/\\]/u.test(element)) return `"${element}" has a space, a slash or a control character`;
  return undefined;
}

function badPath(text: string, fault: string, place: Place | undefined, hint = `write ${FORMS}`): DepotError {
  const shown = text.length > 200 ? `${text.slice(0, 200)}…` : text;
  return new DepotError('bad-archive-path', `"${shown}" is not an archive path: ${fault}`, { place, hint });
}

export function parseArchiveName(text: string, place?: Place): ArchiveName {
  const elements = text.replace(/\/$/, '').split('/', 7);
  const fault = elements.map(faultOfElement).find(Boolean);
  if (fault) throw badPath(text, fault, place);

  const [user = '', type, ...rest] = elements;
  if (type === undefined) throw badPath(text, 'it has no type', place);
  if (!isArchiveType(type)) {
    const [meant] = nearest(type, ARCHIVE_TYPES);
    throw badPath(text, `"${type}" is not an archive type`, place, meant && `did you mean "${meant}"? Write ${FORMS}`);
  }
  const withArch = hasArch(type) || (type === 'pkg' && rest.length > 1 && ARCHES.includes(rest[0] ?? ''));
  const arch = withArch ? rest.shift() : undefined;
  const name = rest.shift();
  const version = hasVersion(type) ? rest.shift() : undefined;
  if (name === undefined) throw badPath(text, 'it has no name', place);
  if (rest.length > 0) throw badPath(text, 'it has too many elements', place);
  return { user, type, arch, name, version };
}

export function formatArchiveName({ user, type, arch, name, version }: ArchiveName): string {
  return [user, type, arch, name, version].filter((element) => element !== undefined).join('/');
}

/** Checks a path that has to name one archive exactly. */
export function parseArchivePath(text: string, place?: Place): ArchivePath {
  if (USUAL_PATH.test(text) && text.length <= LIMITS.nameBytes) return text as ArchivePath;
  const name = parseArchiveName(text, place);
  if (name.type === 'pkg' && name.arch) throw badPath(text, 'a pkg is the same for every arch', place);
  if (hasVersion(name.type) && name.version === undefined) throw badPath(text, 'it has no version', place);
  return formatArchiveName(name) as ArchivePath;
}

export function partsOf(path: ArchivePath): ArchiveName {
  const elements = path.split('/');
  const type = elements[1] as ArchiveType;
  const name = hasArch(type) ? 3 : 2;
  const arch = hasArch(type) ? elements[2] : undefined;
  return { user: elements[0] ?? '', type, arch, name: elements[name] ?? '', version: elements[name + 1] };
}

/** The first element of a path, a name or a pattern. */
export const userOf = (word: string): string => word.split('/', 1)[0] ?? '';

export const typeOf = (path: ArchivePath): ArchiveType => {
  const start = path.indexOf('/') + 1;
  return path.slice(start, path.indexOf('/', start)) as ArchiveType;
};

/** The src, bin or dbg archive that has the same user, name and version as `path`. */
export function counterpart(path: ArchivePath, type: 'src' | 'bin' | 'dbg', arch?: string): ArchivePath {
  return formatArchiveName({ ...partsOf(path), type, arch }) as ArchivePath;
}

/** The path without its version: what all versions of an archive share. */
export function familyOf(path: ArchivePath): string {
  return formatArchiveName({ ...partsOf(path), version: undefined });
}

/** What all versions of a package share. A src and its binaries are one, since they have one version. */
export const packageOf = ({ user, type, name }: ArchiveName): string =>
  `${user}/${hasArch(type) ? 'src' : type}/${name}`;

/** Sculpt's indexes are single files, and the only names whose content is meant to change. */
export function isIndexFile(path: ArchivePath): boolean {
  const { type, name } = partsOf(path);
  return type === 'index' || (type === 'image' && name === 'index');
}

export const keyedByPath = <T extends { readonly path: ArchivePath }>(items: Iterable<T>): Map<ArchivePath, T> =>
  new Map([...items].map((item) => [item.path, item]));
