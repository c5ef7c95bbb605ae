// A provider with only tarballs. Nothing but a tarball tells an archive's URN, so to find one is to download it.
import type { ArchivePath } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import { asFailure } from '../../errors/recoverable.js';
import { limiter } from '../../task/limiter.js';
import { memoized } from '../../task/memo.js';
import { ARCHIVES_AT_ONCE, mapAll, startStep } from '../../task/task.js';
import type { UnpackOptions } from '../format/classic/tarball.js';
import type { ProviderDepot } from './catalog.js';
import { fetchClassic } from './classic.js';
import type { Failures, Origin } from './origin.js';
import type { FetchRun } from './run.js';

const otherContent = (path: ArchivePath): DepotError =>
  new DepotError('wrong-content', `the tarball of ${path} has other content than was locked`, {
    hint: 'ask its provider, or run "depot update --replace"',
  });

export function classicOrigin(run: FetchRun, depot: ProviderDepot, options: UnpackOptions): Origin {
  const inTurn = limiter(ARCHIVES_AT_ONCE);
  const find = memoized(async (path: ArchivePath) => {
    run.downloads.onBytes ??= startStep(run.task, 'fetching', 'bytes');
    const archive = await inTurn(() => fetchClassic(run, depot, path, options));
    run.arrive(archive, archive.size);
    return archive;
  });
  return {
    versions: async () => [],
    names: async () => [],
    find,
    async download(archives) {
      const failures: Failures = new Map();
      await mapAll(archives, async ({ path, urn }) => {
        const found = await find(path).catch(asFailure);
        if (found instanceof DepotError) failures.set(path, found);
        else if (found.urn !== urn) failures.set(path, otherContent(path));
      });
      return failures;
    },
  };
}
