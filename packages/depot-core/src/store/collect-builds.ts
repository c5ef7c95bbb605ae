// Collection in builds/, where each file's name starts with the key of its build.
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { mapKey } from '@eris-depot/eris/bytes';
import { parseUrn } from '@eris-depot/eris/node';
import { isReadOnly } from '../errors/error.js';
import { buildFile } from './layout.js';
import { tryLockFile } from './locks.js';

/** A build whose record is absent or damaged counts as not kept. */
function leadsToLiveContent(record: string, live: ReadonlySet<string>): boolean {
  try {
    return live.has(mapKey(parseUrn(JSON.parse(fs.readFileSync(record, 'utf8')).bin.urn).reference));
  } catch {
    return false;
  }
}

/** Removes the scratch depots of killed builds, and the records and logs of builds whose result is not kept. */
export function collectBuilds(store: string, live: ReadonlySet<string>): void {
  const folder = join(store, 'builds');
  // The locks stay: a build that had just opened one would go on to hold a lock that nobody else can see.
  const locks = fs.existsSync(folder) ? fs.readdirSync(folder).filter((name) => name.endsWith('.lock')) : [];
  for (const lock of locks) {
    const key = basename(lock, '.lock');
    const release = tryLockFile(buildFile(store, key, 'lock'));
    if (!release) continue;
    try {
      const isLive = leadsToLiveContent(buildFile(store, key, 'json'), live);
      for (const ending of isLive ? (['depot'] as const) : (['json', 'log', 'check.log', 'depot'] as const))
        fs.rmSync(buildFile(store, key, ending), { recursive: true, force: true });
    } catch (error) {
      // A builder may leave read-only folders. The next build removes those.
      if (!isReadOnly(error)) throw error;
    } finally {
      release();
    }
  }
}
