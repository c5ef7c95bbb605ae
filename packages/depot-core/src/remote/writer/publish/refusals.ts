// What a mirror's catalog, and the limits of its clients, keep from being published.
import type { BlockSource, Tree } from '@eris-depot/eris/node';
import { checkExpansion } from '../../../archive/closure.js';
import { changeDetails, changedFiles } from '../../../archive/difference.js';
import { isIndexFile } from '../../../archive/path.js';
import { type ArchiveReader, readerOfOne } from '../../../archive/reader.js';
import { DepotError, type Detail, type Notice, refuseIfAny, waysOut } from '../../../errors/error.js';
import { LIMITS } from '../../../errors/limits.js';
import { ignoreRecoverable, isRecoverable } from '../../../errors/recoverable.js';
import { ARCHIVES_AT_ONCE, mapConcurrently } from '../../../task/task.js';
import { formatManifest } from '../../format/bundle/manifest.js';
import type { Catalog } from '../../format/catalog/catalog.js';
import type { CatalogEntry } from '../../format/catalog/entry.js';
import { MANIFEST_TEXT_BYTES } from '../../format/catalog/listing.js';
import { blocksOf } from '../mirror/retrieve.js';
import type { WritableMirror } from '../mirror/writable.js';

/** What its bundles add to an archive's row of a manifest, at most, and what each row takes once it is compressed. */
const BUNDLES_CHARACTERS = 500;
const MOST_ARCHIVES = 60_000;

async function differences(
  mirror: WritableMirror,
  published: CatalogEntry,
  reader: ArchiveReader,
): Promise<readonly Detail[]> {
  const filesIn = (blocks: BlockSource): Promise<Tree | undefined> =>
    readerOfOne(published, blocks).files(published.path).catch(ignoreRecoverable);
  const before =
    (await filesIn(mirror.blocks)) ?? (await filesIn((await blocksOf(mirror, published)) ?? mirror.store.blocks));
  return before ? changeDetails(changedFiles(before, await reader.files(published.path))) : [];
}

/** Refuses other content under a published name unless `replace`, and under a withdrawn one in any case. */
export async function refuseConflicts(
  mirror: WritableMirror,
  catalog: Catalog,
  own: readonly CatalogEntry[],
  reader: ArchiveReader,
  replace = false,
): Promise<void> {
  const { location } = mirror;
  const published = await mapConcurrently(own, ARCHIVES_AT_ONCE, ({ path }) => catalog.find(path));
  const conflicts: Notice[] = [];
  for (const [at, { path, urn }] of own.entries()) {
    const earlier = published[at];
    if (!earlier || earlier.urn === urn || isIndexFile(path)) continue;
    if (earlier.withdrawn) {
      const message = `${path} was withdrawn at ${location}, and is never bound to other content`;
      conflicts.push({ code: 'withdrawn-name', message, hint: 'give the new content a new version' });
    } else if (!replace) {
      conflicts.push({
        code: 'name-conflict',
        message: `${path} is published at ${location} with other content`,
        details: conflicts.length > 0 ? [] : await differences(mirror, earlier, reader),
        ...waysOut('give the new content a new version', 'rebind the name with --replace'),
      });
    }
  }
  refuseIfAny(conflicts);
}

/** Refuses what no client would take. */
export async function refusePastLimits(
  urn: string,
  entries: readonly CatalogEntry[],
  blocks: BlockSource,
): Promise<void> {
  const inParts = 'publish it in several parts';
  const tooLarge = (message: string, hint: string): DepotError =>
    new DepotError('too-large-to-publish', message, { hint });
  const index = entries.find(({ path, size }) => isIndexFile(path) && size > LIMITS.textFileBytes);
  if (index)
    throw tooLarge(
      `${index.path} is longer than the ${LIMITS.textFileBytes} bytes that clients take for an index`,
      'shorten it',
    );
  if (
    entries.length > MOST_ARCHIVES ||
    formatManifest(entries).length + entries.length * BUNDLES_CHARACTERS > MANIFEST_TEXT_BYTES
  )
    throw tooLarge(`the list of these ${entries.length} archives is longer than clients take`, inParts);
  await checkExpansion(urn, blocks).catch((cause: unknown) => {
    if (!isRecoverable(cause) || cause.code !== 'index-too-large') throw cause;
    throw tooLarge(`clients would refuse the selection: ${cause.message}`, inParts);
  });
}
