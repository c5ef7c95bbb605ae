// What keeps a selection from being published.
import { listedBy } from '../../archive/lists.js';
import { partsOf, typeOf } from '../../archive/path.js';
import { type Notice, refuseIfAny } from '../../errors.js';
import { resolvePkg } from '../../resolve/pkg.js';
import { requireComplete, type Selection } from '../../resolve/selection.js';
import type { Task } from '../../task.js';

/** Goa's stand-in for a user who has not been named yet. */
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

async function bootProblems({ reader, archives }: Selection): Promise<Notice[]> {
  const arches = new Set(archives.flatMap((path) => partsOf(path).arch ?? []));
  const problems: Notice[] = [];
  for (const pkg of archives.filter((path) => typeOf(path) === 'pkg'))
    for (const arch of arches) problems.push(...(await resolvePkg(reader, pkg, { arch })).problems);
  return problems;
}

/** Refuses what is incomplete or refers to `_` and, unless forced, packages that cannot run. */
export async function requireFit(selection: Selection, options: Task & { force?: boolean | undefined }): Promise<void> {
  refuseIfAny(await referencesToNobody(selection));
  requireComplete(selection);
  const problems = await bootProblems(selection);
  if (options.force) for (const problem of problems) options.onWarning?.(problem);
  else {
    const hinted = (hint: string | undefined): string =>
      `${hint ? `${hint}; or ` : ''}publish it as it is with --force`;
    refuseIfAny(problems.map((problem) => ({ ...problem, hint: hinted(problem.hint) })));
  }
}
