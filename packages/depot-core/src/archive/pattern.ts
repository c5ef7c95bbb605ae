// Patterns with * and ?, for listing archives and for selecting them.
import { DepotError } from '../errors/error.js';
import { nearest } from '../text/nearest.js';
import { ARCHES, type ArchivePath, familyOf, formatArchiveName, partsOf } from './path.js';
import { newestFirst } from './version.js';

export const isPattern = (word: string): boolean => /[*?]/.test(word);

/** The lengths of the starts of `text` that `pattern` matches. A regular expression could take for ever. */
function matchedLengths(text: string, pattern: string): number[] {
  let ends = [0];
  for (const symbol of pattern.split('')) {
    const [first] = ends;
    if (first === undefined) break;
    ends =
      symbol === '*'
        ? Array.from({ length: text.length - first + 1 }, (_, index) => first + index)
        : ends.filter((end) => end < text.length && (symbol === '?' || text[end] === symbol)).map((end) => end + 1);
  }
  return ends;
}

/** Whether a path has `pattern` in it. A pattern with `*` or `?` has to match from the start to an element's end. */
export function matchesPattern(path: string, pattern = ''): boolean {
  if (!isPattern(pattern)) return path.includes(pattern);
  return matchedLengths(path, pattern).some((end) => end === path.length || path[end] === '/');
}

/** As in a shell, each element matches by itself. A pattern may end before the path does. */
function matchesElements(path: ArchivePath, wanted: readonly string[]): boolean {
  const elements = path.split('/');
  return wanted.every((pattern, index) => {
    const element = elements[index];
    if (element === undefined || !isPattern(pattern)) return element === pattern;
    return matchedLengths(element, pattern).includes(element.length);
  });
}

function expand(paths: readonly ArchivePath[], pattern: string, everyVersion: boolean): string[] {
  const elements = pattern.replace(/\/$/, '').split('/');
  const namesArch = elements[1] === 'pkg' && elements.length > 3 && ARCHES.includes(elements[2] ?? '');
  const [arch] = namesArch ? elements.splice(2, 1) : [];
  const matches = paths.filter((path) => matchesElements(path, elements));
  const newest = new Map(
    newestFirst(matches)
      .toReversed()
      .map((path) => [familyOf(path), path]),
  );
  const namesVersion = (path: ArchivePath): boolean => path.split('/').length === elements.length;
  return matches
    .filter((path) => everyVersion || namesVersion(path) || newest.get(familyOf(path)) === path)
    .map((path) => (arch ? formatArchiveName({ ...partsOf(path), arch }) : path))
    .sort();
}

/**
 * Replaces each pattern by the archives that it matches. Like a name, a pattern that leaves out the version means the
 * newest of each archive, unless `everyVersion`. `origin` says where the paths are, such as "the store".
 */
export function expandPatterns(
  paths: Iterable<ArchivePath>,
  words: readonly string[],
  origin: string,
  { everyVersion = false } = {},
): string[] {
  if (!words.some(isPattern)) return [...words];
  const all = [...paths];
  const expanded = words.flatMap((word) => {
    const matches = isPattern(word) && !all.includes(word as ArchivePath) ? expand(all, word, everyVersion) : [word];
    if (matches.length > 0) return matches;
    throw new DepotError('missing-archive', `nothing in ${origin} matches "${word}"`, {
      details: nearest(word.replace(/[*?]/g, ''), all.map(familyOf)).map((family) => ['nearest', family]),
      hint: 'a pattern has the form of a path, such as "ada/pkg/test-*" or "*/pkg/wm/2026-*"',
    });
  });
  return [...new Set(expanded)];
}
