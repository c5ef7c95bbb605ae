// Saying why archives that were asked for by name are not here.
import { describeMissing, type MissingArchive } from '../../archive/graph.js';
import { type ArchivePath, formatArchiveName, parseArchiveName, userOf } from '../../archive/path.js';
import { DepotError, type Detail, type Notice } from '../../errors/error.js';
import { nearest } from '../../text/nearest.js';
import { absenceAt } from '../transport/absence.js';
import { unlistedTarball } from './classic.js';
import type { KnownArchives } from './known-archives.js';
import { notInStore, type Origins, type ProviderOrigin } from './origins.js';

/** For how many missing archives a tarball is looked for. Each costs a request, and only improves a message. */
const MOST_TARBALLS_SOUGHT = 3;

/** For a name that its provider's catalog lacks: the error to give, if a mirror has it as a tarball. */
export async function tarballBesideCatalog(origins: Origins, path: ArchivePath): Promise<Notice | undefined> {
  const provider = await origins.provider(userOf(path));
  return provider && !(provider instanceof DepotError) ? unlistedTarball(origins.run, provider.depot, path) : undefined;
}

/** One notice for each cause, since a provider that cannot be reached fails all of its archives. */
export async function faultsOf(
  origins: Origins,
  known: KnownArchives,
  missing: readonly MissingArchive[],
): Promise<Notice[]> {
  const faults = new Map<DepotError, Notice>();
  for (const { path, neededBy } of missing) {
    const failure = known.failureOf(path);
    if (!failure || faults.has(failure)) continue;
    const { code, hint, ways, details } = failure;
    const chain: Detail[] = neededBy ? [['needed by', neededBy]] : [];
    faults.set(failure, {
      code,
      message: failure.message.includes(path) ? failure.message : `cannot fetch ${path}: ${failure.message}`,
      hint,
      ways,
      details: [...chain, ...details],
    });
  }
  const describe = async (archive: MissingArchive, index: number): Promise<Notice> => {
    const { path } = archive;
    if (origins.isOffline) return notInStore(path);
    const absent = describeMissing({ ...known.reader, origin: `the catalog of ${userOf(path)}` }, archive);
    const hint = `"depot search" lists what there is`;
    if (known.isWithdrawn(path)) return { ...absent, message: `${absent.message}: it has been withdrawn`, hint };
    return (index < MOST_TARBALLS_SOUGHT && (await tarballBesideCatalog(origins, path))) || { ...absent, hint };
  };
  const unlisted = missing.filter(({ path }) => !known.failureOf(path));
  return [...faults.values(), ...(await Promise.all(unlisted.map(describe)))];
}

/** A failure that is due to one word of the request. */
export class WordError extends DepotError {
  readonly word: string;

  constructor(word: string, cause: DepotError) {
    super(cause.code, cause.message, { ...cause, cause });
    this.word = word;
  }
}

/** Nothing tells a version of `word` at a classic provider. `family` is the name under which one was looked for. */
export async function noVersion({ depot, classic }: ProviderOrigin, word: string, family = word): Promise<WordError> {
  const message = `${word} needs a version: ${depot.user} has no catalog${absenceAt(depot.mirrors)}, and nothing else tells one`;
  const indexed = (await classic?.index())?.entries.map(({ name }) =>
    formatArchiveName({ ...name, version: undefined }),
  );
  const beside = await classic?.families(family.replace(/[^/]*$/, ''));
  const similar = nearest(
    family,
    [...new Set([...(indexed ?? []), ...(beside ?? [])])].filter((other) => other !== family),
  );
  const details = [...similar.map((other): Detail => ['nearest', other]), ...((await classic?.tried(family)) ?? [])];
  return new WordError(word, new DepotError('no-version', message, { details, hint: `name it as ${word}/VERSION` }));
}

/** Says why a name has no newest version, where the cause is its provider. */
export async function explainVersionless(
  word: string,
  provider: ProviderOrigin | DepotError | undefined,
): Promise<void> {
  if (provider instanceof DepotError)
    throw new DepotError(provider.code, `${provider.message}, so ${word} was looked for only in the store`, provider);
  const name = parseArchiveName(word);
  if (provider?.classic)
    throw await noVersion(provider, word, formatArchiveName(name.type === 'pkg' ? { ...name, arch: undefined } : name));
}
