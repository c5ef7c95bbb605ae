// Where a project's files and the user's configuration are. Every command passes through here, so it loads little.
import { existsSync, lstatSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { DepotError } from '../errors/error.js';
import { homeFolder } from '../host/home.js';
import { isInside } from '../host/paths.js';

export const PROJECT_FILE = 'depot.toml';
export const LOCK_FILE = 'depot.lock';

export function configFolder(): string {
  const { XDG_CONFIG_HOME = '' } = process.env;
  return join(isAbsolute(XDG_CONFIG_HOME) ? XDG_CONFIG_HOME : join(homeFolder(), '.config'), 'eris-depot');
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
  if (!isAbsolute(name) && real && isInside(realpathSync(folder), real)) return path;
  throw new DepotError('outside-project', `"${name}" leads out of the project ${folder}`, {
    hint: 'name a path inside the project, relative to its folder, that is no link to another place',
  });
}

const MOST_LINKS = 40;

/** The file to read and to replace for depot.toml or depot.lock. Either may be a link to another place in the project. */
export function ownFile(folder: string, name: string): string {
  let path = join(folder, name);
  const isLink = (): boolean => lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  if (!isLink()) return path;
  for (let links = 0; links < MOST_LINKS && isLink(); links++)
    path = resolve(realpathSync(dirname(path)), readlinkSync(path));
  const real = realPlace(path);
  const steps = real === undefined ? ['..'] : relative(realpathSync(folder), real).split(sep);
  // Git runs what its own folder holds.
  if (steps[0] !== '..' && !steps.includes('.git')) return path;
  throw new DepotError('outside-project', `${name} is a link that leads out of the project ${folder}`, {
    details: [['it leads to', path]],
    hint: `replace the link by a file, or by a link to a file in the project`,
  });
}
