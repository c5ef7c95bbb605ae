// Where a project's files and the user's configuration are. Every command passes through here, so it loads little.
import { existsSync, lstatSync, realpathSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { DepotError } from '../errors/error.js';

export const PROJECT_FILE = 'depot.toml';
export const LOCK_FILE = 'depot.lock';

export function configFolder(): string {
  const { XDG_CONFIG_HOME = '' } = process.env;
  return join(isAbsolute(XDG_CONFIG_HOME) ? XDG_CONFIG_HOME : join(homedir(), '.config'), 'eris-depot');
}

export const configFile = (): string => join(configFolder(), 'config.toml');

const isOwn = (file: string): boolean =>
  [lstatSync(file), statSync(file)].every(({ uid }) => uid === process.geteuid?.());

/** The nearest folder that has a depot.toml. Above `start` only the user's own counts: anybody can write to /tmp. */
export function findProjectFolder(start: string): string | undefined {
  const first = resolve(start);
  for (let folder = first; ; folder = dirname(folder)) {
    const file = join(folder, PROJECT_FILE);
    if (existsSync(file) && (folder === first || isOwn(file))) return folder;
    if (folder === dirname(folder)) return undefined;
  }
}

/** Where a path leads, with the links in the part of it that exists. */
function realPlace(path: string): string | undefined {
  if (existsSync(path)) return realpathSync(path);
  try {
    lstatSync(path);
    return undefined;
  } catch {
    return realPlace(dirname(path));
  }
}

/** A path in a project. It may not lead out, since a clone is a stranger's text and has a stranger's links. */
export function insideProject(folder: string, name: string): string {
  const path = resolve(folder, name);
  const real = realPlace(path);
  if (!isAbsolute(name) && real && relative(realpathSync(folder), real).split(sep)[0] !== '..') return path;
  throw new DepotError('outside-project', `"${name}" leads out of the project ${folder}`, {
    hint: 'name a path inside the project, relative to its folder, that is no link to another place',
  });
}
