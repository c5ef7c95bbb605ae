// What keeps a selection from being published.

import { linksLeadingOut } from '../../../archive/links.js';
import { listedBy } from '../../../archive/lists.js';
import { partsOf } from '../../../archive/path.js';
import type { Problem } from '../../../check/problem.js';
import { checkForPublishing } from '../../../check/publishing.js';
import { type Notice, refuseIfAny, waysOut } from '../../../errors/error.js';
import { requireComplete, type Selection } from '../../../resolve/selection.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, type Task } from '../../../task/task.js';

interface PublishOptions extends Task {
  readonly force?: boolean | undefined;
}

/** Goa's placeholder for a user who has not been named yet. */
const NOBODY = '_';

async function referencesToNobody({ reader, archives }: Selection): Promise<Notice[]> {
  const hint = 'give these archives a real user: "_" stands for a different one on every machine';
  const listed = await Promise.all(archives.map((path) => listedBy(reader, path)));
  return [...listed.flat(), ...archives.map((path) => ({ path, place: undefined }))]
    .filter(({ path }) => partsOf(path).user === NOBODY)
    .map(({ path, place }) => ({
      code: 'unnamed-user',
      message: `cannot publish ${place ? 'a reference to ' : ''}${path}, whose user is "${NOBODY}"`,
      place,
      hint,
    }));
}

async function linksOut({ reader, archives }: Selection): Promise<Notice[]> {
  const found = await mapConcurrently(archives, ARCHIVES_AT_ONCE, async (path) =>
    linksLeadingOut(await reader.files(path)).map(
      ({ name, target }): Notice => ({
        code: 'link-leaves-archive',
        message: `${path}/${name} is a link to ${target}, which is outside its archive`,
        hint: 'it leads nowhere on other machines, and only "depot fetch --force" takes a tarball with it; copy the file in',
      }),
    ),
  );
  return found.flat();
}

/** Refuses what is incomplete or refers to `_` and, unless forced, packages that cannot run. */
export async function requirePublishable(selection: Selection, options: PublishOptions): Promise<void> {
  refuseIfAny(await referencesToNobody(selection));
  requireComplete(selection);
  const problems = await checkForPublishing(selection, options);
  const stops = ({ severity }: Problem): boolean => severity === 'error' && !options.force;
  const orForced = ({ hint, ways = hint ? [hint] : [] }: Problem) =>
    waysOut(...ways, 'publish it as it is with --force');
  refuseIfAny(problems.filter(stops).map((problem) => ({ ...problem, ...orForced(problem) })));
  for (const problem of [...problems, ...(await linksOut(selection))]) options.onWarning?.(problem);
}
