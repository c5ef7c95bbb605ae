// Publishing a selection. `publish` refuses what must not be published (preconditions.ts, refusals.ts), and makes an
// `Item` of each archive. `writeContent` turns the items into `Plan`s of what the mirror lacks (plan.ts, bases.ts) and
// writes their blocks, bundles and classic files. Then come the closure's own files, and last the catalog's commit.
// Whatever names a thing is written after that thing, so a run may stop at any point.
import { writeClosure } from '../../../archive/closure.js';
import { generatedOver } from '../../../archive/generated.js';
import { type ArchivePath, formatArchiveName, keyedByPath, partsOf, typeOf } from '../../../archive/path.js';
import { firstKnown } from '../../../archive/provenance.js';
import { type ArchiveReader, archiveReader } from '../../../archive/reader.js';
import { readSculptIndex } from '../../../archive/sculpt-index.js';
import { DepotError, usageError } from '../../../errors/error.js';
import { isRecoverable } from '../../../errors/recoverable.js';
import type { Selection } from '../../../resolve/selection.js';
import { noteClosure } from '../../../store/keep.js';
import { provenanceFinder } from '../../../store/provenance.js';
import type { Store } from '../../../store/store.js';
import { ARCHIVES_AT_ONCE, mapConcurrently, type Task } from '../../../task/task.js';
import { bytesToDownload } from '../../client/plan.js';
import type { Catalog } from '../../format/catalog/catalog.js';
import { describeArchive } from '../../format/catalog/describe.js';
import { type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { openStorage, parseMirrorUrl } from '../../transport/locations.js';
import { warnOfClassicClients } from '../../trust/classic-clients.js';
import { PublishedCatalog } from '../mirror/published-catalog.js';
import type { Signing } from '../mirror/published-key.js';
import { publishedPubkey } from '../mirror/published-key.js';
import { chooseSigning } from '../mirror/signing.js';
import { type WritableMirror, whileWriting, withWritableMirror } from '../mirror/writable.js';
import { adoptTarballs, type CatalogView, warnOfUnlistedTarballs } from './adopt.js';
import { earlierManifest, writeClosureFiles } from './closure.js';
import { writeContent } from './content.js';
import type { Published, PublishOptions } from './options.js';
import type { Item } from './plan.js';
import { requirePublishable } from './preconditions.js';
import { refuseConflicts, refusePastLimits } from './refusals.js';

async function warnOfDeadEntries(
  reader: ArchiveReader,
  own: readonly CatalogEntry[],
  catalog: Catalog,
  task: Task,
): Promise<void> {
  for (const { path } of own.filter((archive) => typeOf(archive.path) === 'index')) {
    const entries = await readSculptIndex(reader, path).catch((error: unknown) => {
      if (!isRecoverable(error)) throw error;
      task.onWarning?.(error);
      return [];
    });
    const names = [
      ...new Set(
        entries.filter(({ name }) => name.user === partsOf(path).user).map(({ name }) => formatArchiveName(name)),
      ),
    ];
    const found = await mapConcurrently(names, ARCHIVES_AT_ONCE, (name) => catalog.find(name as ArchivePath));
    const dead = names.filter((_, at) => !isOffered(found[at]));
    if (dead.length === 0) continue;
    task.onWarning?.({
      code: 'unpublished-entry',
      message: `${path} lists what is not published here: ${dead.slice(0, 5).join(', ')}${dead.length > 5 ? ', …' : ''}`,
      hint: 'with --arch, an index brings all that it lists for that arch',
    });
  }
}

/** The catalog as the classic files are compared with it. What is selected counts as listed already. */
function listing({ draft }: PublishedCatalog, own: readonly CatalogEntry[]): CatalogView {
  const selected = keyedByPath(own);
  return {
    find: async (path) => selected.get(path) ?? [await draft.find(path)].find(isOffered),
    isWithdrawn: async (path) => !selected.has(path) && (await draft.find(path))?.withdrawn === true,
  };
}

async function adopt(mirror: WritableMirror, catalog: PublishedCatalog, own: readonly CatalogEntry[]): Promise<Item[]> {
  const transaction = await mirror.scratch();
  const view = { ...listing(catalog, own), signedAt: await catalog.signedAt() };
  const found = await adoptTarballs(mirror, catalog.keys, view, transaction, mirror.options);
  const archives = found.filter(({ path }) => !own.some((selected) => selected.path === path));
  return mapConcurrently(archives, ARCHIVES_AT_ONCE, async (archive) => {
    const reader = archiveReader('the tarball', keyedByPath([archive]), transaction);
    return { entry: await describeArchive(reader, archive.path), isListed: true, reader };
  });
}

async function publishAt(
  mirror: WritableMirror,
  selection: Selection | undefined,
  signing: Signing | undefined,
  options: PublishOptions,
): Promise<Published> {
  const reader = selection?.reader ?? mirror.store.reader();
  const provenanceOf = provenanceFinder(mirror.store, reader);
  const described = await mapConcurrently(
    selection?.archives ?? [],
    ARCHIVES_AT_ONCE,
    async (path): Promise<CatalogEntry> => ({
      ...(await describeArchive(reader, path)),
      ...(await provenanceOf(path)),
    }),
  );
  const isOwn = ({ path }: CatalogEntry): boolean => partsOf(path).user === signing?.user;
  const own = described.filter(isOwn);
  const blocks = generatedOver(reader.blocks);
  const canonical = await writeClosure(described, blocks);
  const urn = selection?.urn ?? canonical;
  await refusePastLimits(urn, described, blocks);
  const catalog = signing && (await PublishedCatalog.open(mirror, signing));
  if (urn !== canonical && mirror.settings.compact) {
    throw new DepotError('needs-blocks', `${urn} was encoded by another program, so it can travel only as blocks`, {
      hint: 'publish it to a mirror that is not compact',
    });
  }
  await catalog?.requireHandovers(options.force);
  if (catalog) await refuseConflicts(mirror, catalog.draft, own, reader, options.replace);

  const earlier = selection && (await earlierManifest(mirror, urn));
  const inManifest = keyedByPath(earlier?.entries ?? []);
  const selected = await mapConcurrently(described, ARCHIVES_AT_ONCE, async (entry): Promise<Item> => {
    const known = isOwn(entry) ? await catalog?.draft.find(entry.path) : inManifest.get(entry.path);
    return {
      // A store that did not create the archive may know less of it than the catalog does.
      entry: known?.urn === entry.urn ? { ...entry, ...firstKnown(entry, known) } : entry,
      known: isOffered(known) && known.urn === entry.urn ? known : undefined,
      isListed: isOwn(entry),
      reader,
    };
  });
  const adopted = catalog && options.adopt ? await adopt(mirror, catalog, own) : [];
  if (catalog && !selection && adopted.length === 0 && !catalog.exists)
    throw new DepotError(
      'nothing-to-sign',
      `${mirror.location} has no tarball of ${catalog.keys.user} that can be adopted`,
      { hint: 'check the mirror and the key' },
    );
  if (signing && options.classic)
    warnOfClassicClients(signing.signer, await publishedPubkey(mirror, signing.user), options);

  const written = await writeContent(mirror, catalog, [...selected, ...adopted], options);
  const entries = written.slice(0, selected.length);
  if (selection)
    await writeClosureFiles(mirror, {
      urn,
      isCanonical: urn === canonical,
      entries,
      signed: new Set(entries.filter(isOwn)),
      blocks,
      earlier,
    });
  const head = await catalog?.commit({ ...options, reader });
  if (catalog) await warnOfDeadEntries(reader, own, catalog.draft, options);
  if (catalog && !options.adopt)
    await warnOfUnlistedTarballs(mirror, catalog.keys.user, listing(catalog, own), options);
  if (selection && !options.dryRun) await noteClosure(mirror.store, entries, options);

  const added = written.filter((_, at) => !selected[at]?.known);
  return {
    urn: selection ? urn : await writeClosure(written),
    provider: signing?.user,
    signed: written.filter(isOwn).map(({ path }) => path),
    added: added.map(({ path }) => path),
    adopted: adopted.map(({ entry }) => entry.path),
    ...mirror.settings,
    sequence: head?.sequence,
    expires: head?.expires?.toISOString(),
    written: { ...mirror.written },
    download: bytesToDownload(written, false),
    update: added.some(({ bundles }) => bundles.some(({ base }) => base)) ? bytesToDownload(added, true) : undefined,
  };
}

/** Without a key no name is published, so options about names would have no effect. */
function requireKeyForNames({ keyFile, gpg, classic, urls, user, replace, adopt, lifetime }: PublishOptions): void {
  const given = { classic, url: urls?.length, as: user, replace, adopt, expires: lifetime !== undefined };
  const [flag] = Object.entries(given).find(([, value]) => value) ?? [];
  if (flag && !keyFile && !gpg)
    throw usageError(`--${flag} needs a key`, 'add --key FILE or --gpg; "depot key generate" makes one');
}

/** Only `adopt` can do without a selection. */
export async function publish(
  store: Store,
  selection: Selection | undefined,
  to: string,
  options: PublishOptions = {},
): Promise<Published> {
  store.requireOpen();
  requireKeyForNames(options);
  if (!selection && !options.adopt)
    throw usageError('nothing is selected', 'name archives, a closure URN or a scenario file');
  for (const url of options.urls ?? []) parseMirrorUrl(url);
  const storage = await openStorage(to, options);
  if (selection) await requirePublishable(selection, options);
  const work = async (): Promise<Published> => {
    const signing = await chooseSigning(store, selection, storage, options);
    return withWritableMirror(store, storage, options, (mirror) => publishAt(mirror, selection, signing, options));
  };
  return work().catch(whileWriting(storage, 'publish to'));
}
