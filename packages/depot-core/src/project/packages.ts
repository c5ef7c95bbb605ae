// Adding to a project's `packages`, and taking from it. Nothing is written here: `commitLock` writes both files.
import { formatArchiveName, parseArchiveName } from '../archive/path.js';
import { isPattern, matchesPattern } from '../archive/pattern.js';
import { DepotError, type Detail } from '../errors/error.js';
import { nearest } from '../text/nearest.js';
import { packageIn } from './locked-names.js';
import { PROJECT_FILE } from './places.js';
import { type Project, packageName, parseProject } from './project-file.js';
import { withItem, withoutItems } from './toml-edit.js';

const shortName = (name: string): string => name.replace(/.*\//, '');

/** Whether a user's word means a package: by its whole name, by only its last element, or by a pattern for either. */
export function isMeant(name: string, word: string): boolean {
  const own = word.includes('/') ? name : shortName(name);
  if (isPattern(word)) return matchesPattern(own, word);
  return own === (word.includes('/') ? packageIn(word) : word);
}

export const nearestAmong = (word: string, names: readonly string[]): Detail[] =>
  nearest(word, [...names, ...names.map(shortName)]).map((other) => ['nearest', other]);

const withoutVersion = (word: string): string => formatArchiveName({ ...parseArchiveName(word), version: undefined });

function requireWholeName(word: string): string {
  if (word.includes('/') || isPattern(word)) return packageName(word);
  throw new DepotError('bad-archive-path', `"${word}" is not an archive path: it has no user and no type`, {
    hint: `write USER/pkg/${word}; "depot search ${word}" finds the whole name`,
  });
}

/** A package that is listed already, in whichever version, is replaced where it stands. */
export function withPackages(project: Project, words: readonly string[]): Project {
  const names = words.map(requireWholeName);
  const listed = new Set(project.packages.map(withoutVersion));
  let { text } = project;
  for (const name of names) {
    const isSame = (item: string): boolean => withoutVersion(item) === withoutVersion(name);
    text = listed.has(withoutVersion(name))
      ? withoutItems(text, 'packages', isSame, name)
      : withItem(text, 'packages', name);
    listed.add(withoutVersion(name));
  }
  // A fault is reported with its line in the file as it is on disk.
  const placeOf: Project['placeOf'] = (key, item) =>
    item !== undefined && names.includes(item) ? { file: project.file } : project.placeOf(key, item);
  return { ...parseProject(project.folder, text), placeOf };
}

export function withoutPackages(project: Project, words: readonly string[]): Project {
  const isNamed = (item: string, word: string): boolean => {
    const version = word.includes('/') && !isPattern(word) ? parseArchiveName(word).version : undefined;
    return isMeant(packageIn(item), word) && (!version || version === (parseArchiveName(item).version ?? version));
  };
  for (const word of words) {
    const meant = [...new Set(project.packages.filter((item) => isNamed(item, word)).map(packageIn))];
    if (meant.length === 1 || (meant.length > 1 && isPattern(word))) continue;
    const fault = meant.length > 0 ? 'could be several of' : 'is not among';
    throw new DepotError('not-in-project', `${word} ${fault} the packages of ${PROJECT_FILE}`, {
      details: meant.length > 0 ? meant.map((name) => ['matches', name]) : nearestAmong(word, project.packages),
      hint: meant.length > 0 ? 'write its whole name' : '"depot deps --tree" shows which package brings in an archive',
    });
  }
  const text = withoutItems(project.text, 'packages', (item) => words.some((word) => isNamed(item, word)));
  return { ...parseProject(project.folder, text), placeOf: project.placeOf };
}
