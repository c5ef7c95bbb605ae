// Saying why archives that were asked for by name are not here.
import { describeMissing, type MissingArchive } from '../../archive/graph.js';
import { type ArchivePath, hasVersion, parseArchiveName } from '../../archive/path.js';
import { isPattern } from '../../archive/pattern.js';
import { DepotError, type Detail, type Notice } from '../../errors/error.js';
import type { Selection } from '../../resolve/selection.js';
import { absenceAt } from '../transport/absence.js';
import { type ProviderArchives, userOf } from './provider-archives.js';

/** Each takes a request, and the first says enough. */
const MOST_TARBALLS_SOUGHT = 3;

export async function faultsOf(providers: ProviderArchives, selection: Selection): Promise<Notice[]> {
  const neededBy = (path: ArchivePath): Detail[] =>
    [...selection.needs]
      .flatMap(([owner, needs]): Detail[] => (needs.includes(path) ? [['needed by', owner]] : []))
      .slice(0, 1);
  const faults = new Map<unknown, Notice>();
  for (const path of [...selection.archives, ...selection.missing.map((missing) => missing.path)]) {
    const failure = providers.failureOf(path);
    if (!failure || faults.has(failure)) continue;
    const { code, hint, details } = failure;
    const message = failure.message.includes(path) ? failure.message : `cannot fetch ${path}: ${failure.message}`;
    faults.set(failure, { code, message, hint, details: [...neededBy(path), ...details] });
  }
  const unlisted = selection.missing.filter(({ path }) => !providers.failureOf(path));
  const known = unlisted.length > 0 ? await providers.withAllNames() : providers.reader;
  const describe = async (missing: MissingArchive, index: number): Promise<Notice> => {
    const { path } = missing;
    const user = userOf(path);
    const absent = describeMissing({ ...known, origin: `the catalog of ${user}` }, missing);
    const hint = `"depot ls --remote ${user}" lists what there is`;
    if (providers.isWithdrawn(path)) return { ...absent, message: `${absent.message}: it has been withdrawn`, hint };
    return (index < MOST_TARBALLS_SOUGHT && (await providers.unlistedTarball(path))) || { ...absent, hint };
  };
  return [...faults.values(), ...(await Promise.all(unlisted.map(describe)))];
}

/** Says why a name has no newest version, where the cause is its provider. */
export function explainVersionless(providers: ProviderArchives, user: string, word: string): void {
  const name = isPattern(word) ? undefined : parseArchiveName(word);
  const depot = providers.depotOf(user);
  if (name?.version !== undefined || (name && !hasVersion(name.type)) || depot === undefined) return;
  if (depot instanceof DepotError && depot.code === 'unknown-provider')
    throw new DepotError(depot.code, `${depot.message}, so ${word} was looked for only in the store`, depot);
  if (depot instanceof DepotError) throw depot;
  if (depot.catalog) return;
  throw new DepotError(
    'no-version',
    `${word} needs a version: ${user} has no catalog in which to find the newest${absenceAt(depot.mirrors)}`,
    {
      hint: `"depot ls --remote ${user} ${user}/index/<Sculpt version>" lists what its index offers`,
    },
  );
}
