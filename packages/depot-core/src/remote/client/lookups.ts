// Which of a catalog's names a request can mean. Only their entries are read.
import {
  ARCHES,
  type ArchivePath,
  counterpart,
  familyOf,
  formatArchiveName,
  hasVersion,
  parseArchiveName,
  typeOf,
} from '../../archive/path.js';
import { expandPatterns, isPattern } from '../../archive/pattern.js';
import { codeOf } from '../../errors/error.js';
import { mapConcurrently } from '../../task/task.js';
import type { Catalog } from '../format/catalog/catalog.js';

/** The newest base archive may not be built for every arch yet, so those before it are candidates too. */
const BASE_VERSIONS = 3;

/** Whether a word names one archive whose content never changes. */
export const isFullVersion = (word: string): boolean =>
  !isPattern(word) && parseArchiveName(word).version !== undefined;

async function matching(catalog: Catalog, user: string, pattern: string): Promise<ArchivePath[]> {
  const [, type = ''] = pattern.split('/');
  const names = await catalog.names(type === '' || isPattern(type) ? `${user}/` : `${user}/${type}/`);
  try {
    return (
      await Promise.all(expandPatterns(names, [pattern], '').map((word) => meantBy(catalog, user, word, [])))
    ).flat();
  } catch (error) {
    if (codeOf(error) !== 'missing-archive') throw error;
    return [];
  }
}

/** The archive that a word names or, without a version, the newest. A src may be known only by its binaries. */
export async function meantBy(
  catalog: Catalog,
  user: string,
  word: string,
  arches: readonly string[],
): Promise<ArchivePath[]> {
  if (isPattern(word)) return matching(catalog, user, word);
  const name = parseArchiveName(word);
  const text = formatArchiveName(name.type === 'pkg' ? { ...name, arch: undefined } : name);
  if (name.user !== user) return [];
  if (name.type === 'image') return [text, `${text}.img`] as ArchivePath[];
  if (name.version !== undefined || !hasVersion(name.type)) return [text as ArchivePath];
  const binaries = name.type === 'src' ? arches.map((arch) => formatArchiveName({ ...name, type: 'bin', arch })) : [];
  return (await Promise.all([text, ...binaries].map((family) => catalog.versions(family, 1)))).flat();
}

/** The archives among which a board's base system is chosen. */
export async function baseSystems(catalog: Catalog, user: string, arches: readonly string[]): Promise<ArchivePath[]> {
  const folders = [`${user}/src/`, ...(arches.length > 0 ? arches : ARCHES).map((arch) => `${user}/bin/${arch}/`)];
  const bases = (await mapConcurrently(folders, 4, (folder) => catalog.names(`${folder}base-`))).flat();
  const families = [...new Set(bases.map(familyOf)), ...folders.map((folder) => `${folder}init`)];
  const newest = (await mapConcurrently(families, 4, (family) => catalog.versions(family, BASE_VERSIONS))).flat();
  return newest.flatMap((path) => (typeOf(path) === 'bin' ? [path, counterpart(path, 'src')] : [path]));
}
