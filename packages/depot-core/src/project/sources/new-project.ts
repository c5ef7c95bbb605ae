// The sources that `depot init` starts a project with: those that the folder has, or a new component.
import { userInfo } from 'node:os';
import { basename, relative } from 'node:path';
import { faultOfElement } from '../../archive/path.js';
import { usageError } from '../../errors/error.js';
import { goaArchivesIn, goaProjectsIn, goaSettings } from './goa-project.js';
import { recipesIn } from './sources.js';

export interface NewSources {
  /** The lines of [sources]. */
  readonly table: ReadonlyMap<string, string>;
  /** The pkgs that the project is likely to be for. */
  readonly packages: readonly string[];
  /** Files to write, by their paths in the project. */
  readonly files: ReadonlyMap<string, string>;
}

/** `init` may be run in a large folder. */
const SEARCHED_LEVELS = 3;

function loginName(): string {
  try {
    return faultOfElement(userInfo().username) ? 'me' : userInfo().username;
  } catch {
    return 'me';
  }
}

function likelyPackages(user: string, pkgs: readonly string[], preferred: readonly string[]): string[] {
  const choices = [
    pkgs.filter((name) => preferred.includes(name)),
    pkgs.filter((name) => !name.startsWith('test-')),
    pkgs,
  ];
  return (choices.find((names) => names.length > 0) ?? []).map((name) => `${user}/pkg/${name}`);
}

/** A Genode repository or Goa projects in the folder. A pkg among `words` that they have says whose they are. */
export function sourcesFoundIn(folder: string, words: readonly string[]): NewSources | undefined {
  const recipes = recipesIn('_', folder);
  const projects = recipes.length > 0 ? [] : goaProjectsIn(folder, SEARCHED_LEVELS);
  const [first] = projects;
  if (recipes.length === 0 && first === undefined) return undefined;
  const pkgs = [
    ...recipes.filter(({ type }) => type === 'pkg').map(({ name }) => basename(name)),
    ...projects.flatMap((project) => goaArchivesIn(project).pkgs),
  ];
  const named = words
    .map((word) => word.split('/'))
    .find(([, type, name = '']) => type === 'pkg' && pkgs.includes(name));
  const inGoarc = first === undefined ? undefined : goaSettings(folder, first).get('depot_user');
  const user = named?.[0] ?? (inGoarc === undefined || inGoarc === '_' ? loginName() : inGoarc);
  const packages = likelyPackages(
    user,
    pkgs,
    [folder, ...projects].map((path) => basename(path)),
  );
  const repositories = new Set(recipes.map((recipe) => relative(folder, `${recipe.folder}/../../..`)));
  const table = new Map([[user, (repositories.size === 1 && [...repositories][0]) || '.']]);
  // Goa names archives after their project's folder, and a clone of this one may have any name.
  const [type] = first === folder ? goaArchivesIn(folder).types.slice(-1) : [];
  const name = basename(folder).replace(/[^\w.+-]+|^\./g, '_');
  if (type !== undefined) table.set(`${user}/${type}/${name}`, '.');
  return { table, packages, files: new Map() };
}

const mainOf = (name: string): string => `#include <base/component.h>
#include <base/log.h>

/* Genode calls this function once the component has started. */
void Component::construct(Genode::Env &)
{
	Genode::log("Hello from ${name}");
}
`;

const runtimeOf = (name: string): string => `runtime | ram: 2M | caps: 100 | binary: ${name}

+ fail | after_seconds: 20
+ succeed
  : Hello from ${name}

+ content
  + rom | label: ld.lib.so
  + rom | label: ${name}

+ config
-
`;

/** A component that prints one line, and a pkg that starts it and is its test. */
export function newComponent(word: string): NewSources {
  const [, user, name] = /^([A-Za-z0-9][\w.-]*)\/([A-Za-z0-9][\w-]{0,39})$/.exec(word) ?? [];
  if (user === undefined || name === undefined || faultOfElement(user))
    throw usageError(
      `"${word}" cannot name a component`,
      'write USER/NAME, such as acme/hello, with letters, digits, "-" and "_"',
    );
  if (['init', 'core', 'config', 'timer', 'ld'].includes(name))
    throw usageError(`"${name}" is the name of a part of Genode's base system`, 'choose another name');
  const [src, pkg] = [`${user}/src/${name}`, `${user}/pkg/${name}`];
  return {
    table: new Map([
      [src, `components/${name}`],
      [pkg, `pkg/${name}`],
    ]),
    packages: [pkg],
    files: new Map([
      [`components/${name}/used_apis`, 'base\n'],
      [`components/${name}/src/${name}/main.cc`, mainOf(name)],
      [`components/${name}/src/${name}/target.mk`, `TARGET = ${name}\nSRC_CC = main.cc\nLIBS   = base\n`],
      [`pkg/${name}/README`, `Starts the component ${name}, which prints a greeting\n`],
      [`pkg/${name}/archives`, `${src}\n`],
      [`pkg/${name}/runtime`, runtimeOf(name)],
    ]),
  };
}
