// Tells that a large folder has not changed, without a scan. For 5,000 files Node's own calls take more than half as
// long as all the rest of "depot run", and `find` does the same in a fifth of that time.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { DepotError } from '../../errors/error.js';
import { readCache, writeCache } from '../../host/cache-file.js';
import { digestOf, isLitter, isSettled, type ScannedFile, type ScanRules, scan, stampOfAll } from './scan.js';

export interface Scan {
  readonly stamp: string;
  /** Whether any later change is sure to give another stamp. */
  readonly isSettled: boolean;
  /** When it began. */
  readonly since: number;
  files(): readonly ScannedFile[];
}

/** Below this, starting a program costs more than it saves. */
const MANY_FILES = 400;

export const changedMeanwhile = (what: string): DepotError =>
  new DepotError('source-changed', `${what} changed while it was being read`, { hint: 'run the command again' });

export function scanOf(list: () => readonly ScannedFile[]): Scan {
  const since = Date.now();
  const files = list();
  return {
    since,
    stamp: stampOfAll(files),
    isSettled: files.every((file) => isSettled(file, since)),
    files: () => files,
  };
}

/** A digest of all that a scan would see, and of some more. Nothing where `find` is not GNU's. */
function listingOf(root: string, { takes }: ScanRules): string | undefined {
  const tops = readdirSync(root).filter((name) => !isLitter(name) && takes?.(name, `${root}/${name}`) !== false);
  const args = [...tops.map((name) => `./${name}`), '-name', '.git', '-prune', '-o', '-printf', '%p %i %s %C@\\0'];
  const { status, stdout } = spawnSync('find', args, {
    cwd: root,
    maxBuffer: 2 ** 28,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  return status === 0 ? digestOf(stdout) : undefined;
}

/** As `scan`. The file `cache` keeps what `find` said when the folder was last scanned. */
export function quickScan(root: string, rules: ScanRules, cache: string): Scan {
  const since = Date.now();
  const full = (): Scan => scanOf(() => scan(root, rules));
  const before = readCache<{ root: string; listing: string; stamp: string }>(cache);
  const first = before ? undefined : full();
  if (first && first.files().length < MANY_FILES) return first;
  // Before the scan that it is kept with, so that an edit in between makes it outdated.
  const listing = listingOf(root, rules);
  if (listing !== undefined && before?.root === root && before.listing === listing) {
    const files = (): readonly ScannedFile[] => {
      const now = full();
      if (now.stamp === before.stamp) return now.files();
      writeCache(cache, {});
      throw changedMeanwhile(root);
    };
    return { since, stamp: before.stamp, isSettled: true, files };
  }
  const now = full();
  // `find` has not seen the files that a link leads to.
  const isComplete = now.files().every((file) => file.path === `${root}/${file.name}` && isSettled(file, since));
  if (isComplete) writeCache(cache, { root, listing, stamp: now.stamp });
  return now;
}
