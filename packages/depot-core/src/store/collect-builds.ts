// Collection in builds/, where each file's name starts with the key of its build. recipe/build-cache.ts writes them.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { mapKey } from '@eris-depot/eris/bytes';
import { parseUrn } from '@eris-depot/eris/node';
import { isReadOnly } from '../errors.js';
import { tryLockFile } from './locks.js';

/** A record that is absent or damaged leads nowhere. */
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
    const fileWith = (ending: string): string => join(folder, lock.replace(/lock$/, ending));
    const release = tryLockFile(fileWith('lock'));
    if (!release) continue;
    try {
      const outdated = leadsToLiveContent(fileWith('json'), live) ? [] : ['json', 'log', 'check.log'];
      for (const ending of [...outdated, 'depot']) fs.rmSync(fileWith(ending), { recursive: true, force: true });
    } catch (error) {
      // A builder may leave read-only folders. The next build removes those.
      if (!isReadOnly(error)) throw error;
    } finally {
      release();
    }
  }
}
