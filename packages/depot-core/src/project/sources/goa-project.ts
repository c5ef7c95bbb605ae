// What Goa takes a folder for.
import { existsSync, lstatSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { isFolder } from '../../host/paths.js';
import { foldersIn, type RecipeType } from '../../recipe/checkout.js';
import { readListFile } from '../../recipe/folders.js';
import { settingsInGoarc } from '../../recipe/goa.js';
import { insideProject } from '../places.js';

const has = (folder: string, name: string): boolean => existsSync(join(folder, name));

const hasSrc = (folder: string): boolean => has(folder, 'artifacts') && (has(folder, 'src') || has(folder, 'import'));

const pkgsIn = (folder: string): string[] =>
  foldersIn(join(folder, 'pkg')).filter((name) =>
    ['runtime', 'README'].some((file) => has(folder, `pkg/${name}/${file}`)),
  );

/** A raw archive may have a folder named raw, so that alone is too little. */
export const isGoaProject = (folder: string): boolean =>
  hasSrc(folder) || pkgsIn(folder).length > 0 || (isFolder(join(folder, 'raw')) && has(folder, 'version'));

export function goaArchivesIn(folder: string): { types: RecipeType[]; pkgs: string[] } {
  const present = {
    api: hasSrc(folder) && has(folder, 'api'),
    raw: isFolder(join(folder, 'raw')),
    src: hasSrc(folder),
  };
  return { types: (['api', 'raw', 'src'] as const).filter((type) => present[type]), pkgs: pkgsIn(folder) };
}

/** What Goa does not search, a project's own parts, and what holds other people's archives. */
const NOT_SEARCHED = ['var', 'depot', 'contrib', 'build', 'src', 'raw', 'pkg', 'recipes', 'vendor', 'node_modules'];

export function goaProjectsIn(folder: string, levels = Number.POSITIVE_INFINITY): string[] {
  const below = (levels > 0 ? foldersIn(folder) : [])
    .filter((name) => !NOT_SEARCHED.includes(name) && !lstatSync(join(folder, name)).isSymbolicLink())
    .flatMap((name) => goaProjectsIn(join(folder, name), levels - 1));
  return isGoaProject(folder) ? [folder, ...below] : below;
}

/** The goarc files that count for a Goa project, from the top of the project down to its own. */
export function goarcFiles(project: string, folder: string): string[] {
  const above = folder === project || folder === dirname(folder) ? [] : goarcFiles(project, dirname(folder));
  return has(folder, 'goarc') ? [...above, insideProject(project, relative(project, join(folder, 'goarc')))] : above;
}

/** A later file counts before an earlier one. A path is made absolute. */
export function goaSettings(project: string, folder: string): Map<string, string> {
  const isPath = (name: string, value: string): boolean =>
    ['license', 'cross_dev_prefix'].includes(name) && !isAbsolute(value) && !value.startsWith('~');
  return new Map(
    goarcFiles(project, folder).flatMap((file) =>
      settingsInGoarc(readListFile(file)).map(([name, value]) => [
        name,
        isPath(name, value) ? resolve(dirname(file), value) : value,
      ]),
    ),
  );
}
