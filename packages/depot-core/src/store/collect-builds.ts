// Collection in builds/, where each file's name starts with the key of its build.
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { mapKey } from '@eris-depot/eris/bytes';
import { parseUrn } from '@eris-depot/eris/node';
import { attempt, isReadOnly } from '../errors/error.js';
import { buildFile, WORKSPACES } from './layout.js';
import { tryLockFile } from './locks.js';

/** Removes the folder that a builder worked in, and the temporary one that was used in its place, if any. */
export function removeWorkFolder(folder: string, remove = removeFolder): void {
  const link = join(folder, 'elsewhere');
  const other = fs.lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() ? fs.readlinkSync(link) : '';
  // In a shared store another user could have made the link.
  if (new RegExp(`/eris-depot-builds-${process.getuid?.()}/[0-9a-f]{32}$`).test(other)) remove(other);
  remove(folder);
}

const removeFolder = (path: string): void => fs.rmSync(path, { recursive: true, force: true });

/** A build whose record is absent or damaged counts as not kept. */
function leadsToLiveContent(record: string, live: ReadonlySet<string>): boolean {
  try {
    return live.has(mapKey(parseUrn(JSON.parse(fs.readFileSync(record, 'utf8')).bin.urn).reference));
  } catch {
    return false;
  }
}

/** A project's build directories stay as long as its depot.toml, to which their link "project" leads. */
function collectWorkspaces(store: string): void {
  const folder = join(store, WORKSPACES);
  for (const name of fs.existsSync(folder) ? fs.readdirSync(folder) : []) {
    attempt(() => {
      if (!fs.statSync(join(folder, name, 'project'), { throwIfNoEntry: false })) removeWorkFolder(join(folder, name));
    });
  }
}

/** Removes the scratch depots of killed builds, and the records and logs of builds whose result is not kept. */
export function collectBuilds(store: string, live: ReadonlySet<string>): void {
  collectWorkspaces(store);
  const folder = join(store, 'builds');
  // The locks stay: a build that had just opened one would go on to hold a lock that nobody else can see.
  const locks = fs.existsSync(folder) ? fs.readdirSync(folder).filter((name) => name.endsWith('.lock')) : [];
  for (const lock of locks) {
    const key = basename(lock, '.lock');
    const release = tryLockFile(buildFile(store, key, 'lock'));
    if (!release) continue;
    try {
      const isLive = leadsToLiveContent(buildFile(store, key, 'json'), live);
      for (const ending of isLive ? [] : (['json', 'log', 'check.log'] as const))
        removeFolder(buildFile(store, key, ending));
      removeWorkFolder(buildFile(store, key, 'depot'));
    } catch (error) {
      // A builder may leave read-only folders. The next build removes those.
      if (!isReadOnly(error)) throw error;
    } finally {
      release();
    }
  }
}
