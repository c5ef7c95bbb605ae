// Ports: other people's software that a recipe copies from. `ports/<name>.port` describes one, and `prepare_port`
// downloads and patches it into `contrib/<name>-<hash>`. A provider can keep such a folder as a raw archive.
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type ArchivePath, parseArchivePath } from '../archive/path.js';
import type { Download, Port } from '../archive/provenance.js';
import { DepotError } from '../errors/error.js';
import { asFailure, unlessFaulty } from '../errors/recoverable.js';
import { isFolder } from '../host/paths.js';
import type { Task } from '../task/task.js';
import { foldersIn } from './checkout.js';
import { readListFile } from './folders.js';

/** Makes sure that `folder` is the prepared port, and says whether it could. Several recipes may ask at once. */
export type PortFetcher = (port: Port, folder: string) => Promise<boolean>;

/** The hash is in the name, since as a version it would have no order, and a prune would keep any one of them. */
export const portArchive = (user: string, id: string): ArchivePath => parseArchivePath(`${user}/raw/port-${id}/1`);

/** For `.catch()`: says why a provider does not give a port. The advice to prepare it follows. */
export const noPortFrom =
  (path: ArchivePath, task: Task) =>
  (error: unknown): undefined =>
    void task.onNote?.(`${path} cannot be had: ${asFailure(error).message}`);

const DEEPEST_REFERENCE = 8;
const LONGEST_VALUE = 1000;

/** The plain assignments of a makefile. A value that takes more than other such variables and `subst` is left out. */
function variablesIn(text: string): (name: string) => string | undefined {
  const assignments = text.replace(/\\\n/g, ' ').matchAll(/^([\w().-]+) *[:?]?= *([^#\n]*)/gm);
  const values = new Map([...assignments].map(([, name = '', value = '']) => [name, value.trim()]));
  const reference = /\$\((\w+(?:\([\w.-]+\))?)\)|\$\{([\w().-]+)\}/g;
  return (name) => {
    let value = values.get(name) ?? '';
    for (let depth = 0; depth < DEEPEST_REFERENCE && value.length <= LONGEST_VALUE; depth++)
      value = value
        .replace(reference, (whole, round, curly) => values.get(round ?? curly) ?? whole)
        .replace(/\$\(subst ([^,$]+),([^,$]*),([^$()]*)\)/g, (_, from, to, text) => text.split(from).join(to));
    return value === '' || value.includes('$') || value.length > LONGEST_VALUE ? undefined : value;
  };
}

/** It only informs, so a description that is no text must not stop a recipe. */
function descriptionAt(path: string): string {
  return unlessFaulty(() => readListFile(`${path}.port`)) ?? '';
}

/** `path` is what a recipe gives `port_dir`: that of the port's files, without their endings. */
export function readPort(path: string): Port | undefined {
  const hash = readListFile(`${path}.hash`)?.trim();
  if (!hash) return undefined;
  const variable = variablesIn(descriptionAt(path));
  const downloads = (variable('DOWNLOADS')?.split(/\s+/) ?? []).flatMap((download): Download[] => {
    const [url, sha, revision] = ['URL', 'SHA', 'REV'].map((key) =>
      variable(`${key}(${download.replace(/\.\w+$/, '')})`),
    );
    return url === undefined ? [] : [{ url, sha, revision }];
  });
  return { name: basename(path), hash, version: variable('VERSION'), licence: variable('LICENSE'), downloads };
}

/** The folders of a checkout's prepared ports, by the archives of `user` that they become. */
export function preparedPorts(checkout: string, user: string): Map<ArchivePath, string> {
  const contrib = isFolder(join(checkout, 'contrib')) ? join(checkout, 'contrib') : checkout;
  // While a port is being prepared its folder is empty, or its name ends with ".incomplete".
  const ids = foldersIn(contrib).filter(
    (id) => /.-[0-9a-f]{6,}$/.test(id) && readdirSync(join(contrib, id)).length > 0,
  );
  if (ids.length > 0) return new Map(ids.map((id) => [portArchive(user, id), join(contrib, id)]));
  throw new DepotError('missing-ports', `${checkout} has no prepared port, such as contrib/<name>-<hash>`, {
    hint: 'name a Genode checkout in which tool/ports/prepare_port has been run',
  });
}
