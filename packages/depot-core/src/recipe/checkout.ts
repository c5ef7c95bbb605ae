// A Genode checkout, and where the recipes of its repositories are.

import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { DepotError, waysOut } from '../errors/error.js';
import { isFolder } from '../host/paths.js';
import { appendTo, isFirstSight } from '../task/memo.js';

/** In the order in which they are made. */
export const RECIPE_TYPES = ['api', 'raw', 'src', 'pkg'] as const;
export type RecipeType = (typeof RECIPE_TYPES)[number];

export interface Checkout {
  readonly folder: string;
  /** The makefile through which every content.mk is run. */
  readonly contentEnv: string;
  /** Those with recipes: first the checkout's own, then the further ones. */
  readonly repositories: readonly string[];
  /** The folders that hold a recipe, by its `<type>/<name>`. More than one is a fault of that recipe. */
  readonly recipes: ReadonlyMap<string, readonly string[]>;
}

export function foldersIn(folder: string): string[] {
  if (!isFolder(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() || (entry.isSymbolicLink() && isFolder(join(folder, entry.name))))
    .map(({ name }) => name)
    .filter((name) => !name.startsWith('.'))
    .sort();
}

/** Recipes and Genode's build system put paths into rules and shell commands unquoted. */
const NOT_FOR_MAKE = /[\s$#:;%=*?[\]'"`\\()&|<>]/;

export const isMakeable = (path: string): boolean => !NOT_FOR_MAKE.test(path);

export function requireMakeable(path: string): string {
  const [character] = NOT_FOR_MAKE.exec(path) ?? [];
  if (character === undefined) return path;
  throw new DepotError('bad-recipe-path', `make cannot work with the "${character}" in ${path}`, {
    hint: 'move or rename the folder',
  });
}

function realFolder(path: string): string {
  if (isFolder(path)) return requireMakeable(realpathSync(path));
  throw new DepotError('no-such-file', `there is no folder ${path}`, { hint: 'check the path' });
}

const hasRecipes = (path: string): boolean => isFolder(join(path, 'recipes'));

/** A folder with `recipes/` is one repository. Any other is taken to hold repositories, as `repos/` does. */
function repositoriesIn(folder: string): string[] {
  return (hasRecipes(folder) ? [folder] : foldersIn(folder).map((name) => join(folder, name))).filter(hasRecipes);
}

function furtherRepositories(path: string): string[] {
  const repositories = repositoriesIn(realFolder(path));
  if (repositories.length > 0) return repositories;
  throw new DepotError('no-recipes', `${path} is not a repository: it has no folder "recipes"`, {
    hint: 'name the folder above recipes/<type>/<name>',
  });
}

/** `own` takes the place of the repositories in the checkout's `repos/`, as Genode's `REPOSITORIES` does. */
export function openCheckout(genode: string, further: readonly string[] = [], own?: readonly string[]): Checkout {
  const folder = realFolder(genode);
  const contentEnv = join(folder, 'tool/depot/mk/content_env.mk');
  if (!existsSync(contentEnv)) {
    throw new DepotError(
      'not-a-checkout',
      `${genode} is not a Genode checkout: it has no tool/depot/mk/content_env.mk`,
      waysOut('name the folder that holds "repos" and "tool"', 'add a further repository with --repos'),
    );
  }
  const recipes = new Map<string, string[]>();
  const seen = new Set<string>();
  const repositories = [
    ...(own?.filter(hasRecipes) ?? repositoriesIn(join(folder, 'repos'))),
    ...further.flatMap(furtherRepositories),
    // A repository that is linked into repos/ and also named is still one.
  ].filter((repository) => isFirstSight(seen, realpathSync(repository)));
  for (const repository of repositories) {
    for (const type of RECIPE_TYPES) {
      for (const name of foldersIn(join(repository, 'recipes', type))) {
        const id = `${type}/${name}`;
        appendTo(recipes, id, `${repository}/recipes/${id}`);
      }
    }
  }
  return { folder, contentEnv, repositories, recipes };
}
