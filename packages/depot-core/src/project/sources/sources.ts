// A project's own sources, from the table in depot.toml to archives that commands read like any others.
//
// `readSources` gives a `Source` for each archive that the table stands for, and lists.ts what it depends on. Both only
// read text, and they are all that `install` uses. `SourceArchives` (archives.ts) makes archives on demand: content.ts
// takes a `Snapshot` of a source's files, whose digest is part of the key under which the build is cached, and
// builders.ts runs a builder on a copy of them in the project's workspace, which is in the store. `withSources`
// (reader.ts) puts these archives before the locked ones, under the version "local". release.ts gives them real versions.
import { existsSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { faultOfElement, parseArchiveName } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import { isFolder } from '../../host/paths.js';
import { foldersIn, RECIPE_TYPES, type RecipeType } from '../../recipe/checkout.js';
import { insideProject } from '../places.js';
import { goaArchivesIn, goaProjectsIn, isGoaProject } from './goa-project.js';
import type { SourceEntry, SourceTables } from './table.js';

/** The version that a source has until it is released. It is in no store and in no lock file. */
export const LOCAL = 'local';

export interface Source {
  /** Such as acme/src/hello. */
  readonly name: string;
  readonly user: string;
  readonly type: RecipeType;
  readonly layout: 'archive' | 'recipe' | 'goa';
  /** The folder that is laid out as the archive, that of the recipe, or that of the Goa project. */
  readonly folder: string;
  /** For a recipe: the repository, which it knows as REP_DIR. */
  readonly repository?: string | undefined;
  /** For a part of a Goa project: its folder in the project's pkg/, and the project's src and raw archives. */
  readonly goa?: { readonly pkg?: string | undefined; readonly implied: readonly string[] } | undefined;
}

/** What is needed of a project to read and build its sources. */
export interface SourceProject extends SourceTables {
  readonly folder: string;
  readonly providers: readonly { readonly user: string }[];
}

/** By their names. */
export type Sources = ReadonlyMap<string, Source>;

function badSource(entry: SourceEntry, message: string, hint: string): DepotError {
  return new DepotError('bad-source', message, { place: entry.placeOf(), hint });
}

const repositoryOf = (project: string, recipe: string): string =>
  basename(join(recipe, '../..')) === 'recipes' && relative(project, recipe).split('/').length >= 3
    ? join(recipe, '../../..')
    : project;

/** A Goa project's archives are named after its folder, unless the table names them. */
function goaSources(project: SourceProject, user: string, folder: string, fallback = basename(folder)): Source[] {
  const keys = project.sources.filter((entry) => entry.folder === folder && entry.key.startsWith(`${user}/`));
  const keyOf = (type: string): string | undefined => keys.find(({ key }) => key.split('/')[1] === type)?.key;
  const { types, pkgs } = goaArchivesIn(folder);
  const own = basename(keyOf('src') ?? keyOf('raw') ?? keyOf('api') ?? fallback);
  const parts = types.map((type) => ({ type, name: keyOf(type) ?? `${user}/${type}/${own}` }));
  const implied = parts.filter(({ type }) => type !== 'api').map(({ name }) => name);
  const common = { user, layout: 'goa', folder } as const;
  return [
    ...parts.map((part): Source => ({ ...common, ...part, goa: { implied } })),
    ...pkgs.map((pkg): Source => ({ ...common, type: 'pkg', name: `${user}/pkg/${pkg}`, goa: { pkg, implied } })),
  ];
}

/** The archive that the key names, last, after those of a Goa project that it cannot do without. */
function sourcesOfArchive(project: SourceProject, entry: SourceEntry): Source[] {
  const { key, folder } = entry;
  const { user, type, name } = parseArchiveName(key);
  const common = { name: key, user, type: type as RecipeType, folder };
  if (existsSync(join(folder, 'content.mk')) && type !== 'pkg')
    return [{ ...common, layout: 'recipe', repository: repositoryOf(project.folder, folder) }];
  if (!isGoaProject(folder)) return [{ ...common, layout: 'archive' }];
  // The name of the project's own folder differs from clone to clone.
  const all = goaSources(project, user, folder, folder === project.folder ? name : undefined);
  const ofType = all.filter((source) => source.type === type);
  const meant = ofType.find((source) => source.name === key) ?? (ofType.length === 1 ? ofType[0] : undefined);
  if (!meant) {
    const has = all.map((source) => source.name).join(', ');
    throw badSource(entry, `the Goa project ${folder} does not give ${key}`, `name one of its archives: ${has}`);
  }
  const needs = (source: Source): boolean => type !== 'raw' && source.type !== 'pkg' && source.type !== type;
  return [...all.filter(needs), { ...meant, name: key }];
}

/** The recipes of a Genode repository, or of each repository in a folder. */
export function recipesIn(user: string, folder: string): Source[] {
  const isOne = isFolder(join(folder, 'recipes'));
  return (isOne ? [folder] : foldersIn(folder).map((name) => join(folder, name))).flatMap((repository) =>
    RECIPE_TYPES.flatMap((type) =>
      foldersIn(join(repository, 'recipes', type)).map((name): Source => {
        const common = { name: `${user}/${type}/${name}`, user, type, folder: join(repository, 'recipes', type, name) };
        return type === 'pkg' ? { ...common, layout: 'archive' } : { ...common, layout: 'recipe', repository };
      }),
    ),
  );
}

function sourcesOfUser(project: SourceProject, entry: SourceEntry): Source[] {
  const recipes = recipesIn(entry.key, entry.folder);
  const found =
    recipes.length > 0 ? recipes : goaProjectsIn(entry.folder).flatMap((goa) => goaSources(project, entry.key, goa));
  if (found.length === 0) {
    const hint = `for a folder that is laid out as one archive, write a key such as "${entry.key}/src/NAME"`;
    throw badSource(entry, `${entry.folder} has no recipes and no Goa project`, hint);
  }
  const seen = new Map<string, Source>();
  for (const source of found) {
    insideProject(project.folder, relative(project.folder, source.folder));
    const other = seen.get(source.name);
    const fault = other ? `${other.folder} gives it too` : faultOfElement(basename(source.name));
    if (fault && !(other && project.sources.some(({ key }) => key === source.name)))
      throw badSource(entry, `${source.folder} cannot be ${source.name}: ${fault}`, 'rename the folder');
    seen.set(source.name, source);
  }
  return found;
}

/** A key that names an archive counts before one that names its user. */
export function readSources(project: SourceProject): Sources {
  const absent = project.sources.find(({ folder }) => !isFolder(folder));
  if (absent) throw badSource(absent, `there is no folder ${absent.folder}`, 'correct the path, or remove the line');
  const isUser = ({ key }: SourceEntry): boolean => !key.includes('/');
  const named = project.sources.filter((entry) => !isUser(entry)).map((entry) => sourcesOfArchive(project, entry));
  const all = [
    ...project.sources.filter(isUser).flatMap((entry) => sourcesOfUser(project, entry)),
    ...named.flatMap((sources) => sources.slice(0, -1)),
    ...named.flatMap((sources) => sources.slice(-1)),
  ];
  return new Map(all.map((source) => [source.name, source]));
}
