// The folders that a stand-in for tool/depot works with, found as Genode's and Goa's tools find them.
//
// Each stand-in has a file here, and all take `ToolOptions`: folder-graph.ts (for `dependencies`), download.ts,
// extract.ts, create.ts and publish.ts. The depot folder is what counts for them, and a store is only their cache.
// staging.ts changes that folder safely. scripts.ts writes the stand-ins, and goa.ts runs Goa on them.
import { existsSync, mkdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { DepotError } from '../errors/error.js';
import { foldersIn } from '../recipe/checkout.js';
import type { Task } from '../task/task.js';

/** The variables that all of tool/depot takes, in camelCase. */
export interface ToolOptions extends Task {
  /** The depot folder. By default `depot` in the checkout. */
  readonly depotDir?: string | undefined;
  /** Where archives are published. By default `public` in the checkout, or else beside the depot folder. */
  readonly publicDir?: string | undefined;
  /** The Genode checkout. By default the one that the working folder is in. */
  readonly genodeDir?: string | undefined;
  /** By default all in the checkout's `repos/`. */
  readonly repositories?: readonly string[] | undefined;
  /** Adds the dbg archive of each bin archive. */
  readonly dbg?: boolean | undefined;
  /** A store that is used for other work too, so none of its names is rebound. By default `.store` in the depot folder. */
  readonly sharedStore?: string | undefined;
}

export function checkoutAround(folder: string): string | undefined {
  if (existsSync(join(folder, 'tool/depot/mk/content_env.mk'))) return folder;
  return dirname(folder) === folder ? undefined : checkoutAround(dirname(folder));
}

const findCheckout = ({ genodeDir }: ToolOptions): string | undefined =>
  genodeDir ? resolve(genodeDir) : checkoutAround(process.cwd());

export function checkoutOf(options: ToolOptions): string {
  const checkout = findCheckout(options);
  if (checkout !== undefined) return checkout;
  throw new DepotError('no-depot-folder', 'no Genode checkout is named, and the working folder is in none', {
    hint: 'add GENODE_DIR=DIR; dependencies, download and publish can do with DEPOT_DIR=DIR alone',
  });
}

export const depotOf = (options: ToolOptions): string =>
  resolve(options.depotDir || join(checkoutOf(options), 'depot'));

export const publicOf = (options: ToolOptions): string =>
  resolve(options.publicDir || join(findCheckout(options) ?? dirname(depotOf(options)), 'public'));

function repositoriesOf(options: ToolOptions): readonly string[] {
  if (options.repositories) return options.repositories;
  const checkout = findCheckout(options);
  return checkout ? foldersIn(join(checkout, 'repos')).map((name) => join(checkout, 'repos', name)) : [];
}

/** Where a provider's `pubkey` and `download` may be: in a repository for Genode, in the depot folder for Goa. */
export function providerFolders(user: string, options: ToolOptions): string[] {
  const repositories = repositoriesOf(options).map((repository) => resolve(repository, 'sculpt/depot'));
  return [...repositories, depotOf(options)].map((folder) => join(folder, user));
}

export const providerFolderOf = (user: string, options: ToolOptions): string | undefined =>
  providerFolders(user, options).find((folder) => existsSync(join(folder, 'pubkey')));

/** The tools' own files in a depot folder: locks, staging folders and caches. All can be deleted while no tool runs. */
export function workFile(depot: string, name: string): string {
  mkdirSync(join(depot, '.tools'), { recursive: true });
  return join(depot, '.tools', name);
}
