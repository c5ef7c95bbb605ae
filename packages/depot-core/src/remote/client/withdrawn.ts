// Telling those who still hold an archive that its provider has withdrawn it, or has given its name other content.
import { type ArchivePath, isIndexFile, typeOf, userOf } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { type Detail, type Notice, shortened } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import { mapAll } from '../../task/task.js';
import { byPath } from '../../text/order.js';
import type { Origins } from './origins.js';

export interface WithdrawnArchive {
  readonly path: ArchivePath;
  /** `replaced` if the provider now has other content under this name. */
  readonly state: 'withdrawn' | 'replaced';
}

/** @internal Only the catalogs whose heads have been read anyway are asked. The pkgs come first. */
export async function withdrawnAmong(origins: Origins, held: readonly Archive[]): Promise<WithdrawnArchive[]> {
  const catalogs = new Map(
    (await origins.opened()).filter(({ depot }) => depot.catalog).map((own) => [own.depot.user, own]),
  );
  const found = await mapAll(held, async ({ path, urn }): Promise<WithdrawnArchive[]> => {
    const entry = await catalogs.get(userOf(path))?.find(path).catch(ignoreRecoverable);
    if (entry?.withdrawn) return [{ path, state: 'withdrawn' }];
    return entry && entry.urn !== urn && !isIndexFile(path) ? [{ path, state: 'replaced' }] : [];
  });
  const isPkg = ({ path }: WithdrawnArchive): number => Number(typeOf(path) === 'pkg');
  return found.flat().sort((a, b) => isPkg(b) - isPkg(a) || byPath(a, b));
}

const WORDS = {
  withdrawn: {
    what: 'has withdrawn',
    inProject: '"depot update" takes another version if there is one; else drop it with "depot uninstall"',
    elsewhere: 'use another version',
  },
  replaced: {
    what: 'has published other content as',
    inProject: '"depot update --replace" takes the new content',
    elsewhere: '"depot fetch --replace" takes the new content',
  },
};

/** One warning for the withdrawn archives, and one for the replaced ones. */
export function describeWithdrawn(archives: readonly WithdrawnArchive[], isInProject: boolean): Notice[] {
  return (['withdrawn', 'replaced'] as const).flatMap((state) => {
    const [first, ...others] = archives.filter((archive) => archive.state === state);
    if (!first) return [];
    const { what, inProject, elsewhere } = WORDS[state];
    return {
      code: `${state}-archive`,
      message: `${userOf(first.path)} ${what} ${first.path}`,
      details: shortened(
        others.map(({ path }): Detail => ['also', path]),
        8,
      ),
      hint: isInProject ? inProject : elsewhere,
    };
  });
}
