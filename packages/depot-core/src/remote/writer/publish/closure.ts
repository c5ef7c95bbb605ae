// What makes a closure fetchable by its URN: its index, its manifest, and the record of the files that it uses.

import { type BlockSource, parseUrn } from '@eris-depot/eris/node';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { contentAt, contentOf, Visited } from '../../../store/content.js';
import { bundleFiles } from '../../format/bundle/bundle.js';
import { closureId, formatManifest, manifestFiles, manifestName, packManifest } from '../../format/bundle/manifest.js';
import type { CatalogEntry } from '../../format/catalog/entry.js';
import { MANIFEST_FILE_BYTES } from '../../format/catalog/listing.js';
import { baseIdOf } from '../../format/encoding/seal.js';
import { readUpTo } from '../../transport/mirror.js';
import { blockNames, copyIndex } from '../mirror/blocks.js';
import { recordClosure } from '../mirror/closures.js';
import { PUBLISHED } from '../mirror/holders.js';
import type { WritableMirror } from '../mirror/writable.js';

/** What an earlier publication of the same closure said, in the newest format that the mirror has. */
export async function earlierManifest(
  mirror: WritableMirror,
  urn: string,
): Promise<{ entries: CatalogEntry[]; isCurrent: boolean } | undefined> {
  for (const [at, { name, read }] of manifestFiles(urn).entries()) {
    const file = await readUpTo(mirror, name, MANIFEST_FILE_BYTES);
    const entries = file && (await read(file).catch(ignoreRecoverable));
    if (entries) return { entries, isCurrent: at === 0 };
  }
  return undefined;
}

export interface Closure {
  readonly urn: string;
  /** Another program may have encoded the closure in its own way, which a manifest could not be checked against. */
  readonly isCanonical: boolean;
  readonly entries: readonly CatalogEntry[];
  /** The entries that are in the signed catalog too. Their files are kept for the catalog's sake. */
  readonly signed: ReadonlySet<CatalogEntry>;
  readonly blocks: BlockSource;
  readonly earlier: Awaited<ReturnType<typeof earlierManifest>>;
}

export async function writeClosureFiles(
  mirror: WritableMirror,
  { urn, isCanonical, entries, signed, blocks, earlier }: Closure,
): Promise<void> {
  const { settings } = mirror;
  const manifest = manifestName(closureId(urn));
  const unsigned = entries.filter((entry) => !signed.has(entry));
  const files = [unsigned.flatMap((entry) => entry.bundles.flatMap((bundle) => bundleFiles(entry, bundle)))];
  if (!settings.compact) {
    await copyIndex(parseUrn(urn), blocks, mirror);
    const visited = new Visited();
    for (const root of [contentAt(urn, false), ...unsigned.map(contentOf)])
      files.push(await blockNames(root, blocks, visited));
  }
  const name = `${closureId(urn)}${signed.size > 0 ? '-signed' : ''}`;
  const archives = signed.size > 0 ? [...new Set([...signed].map(baseIdOf))] : undefined;
  const text = formatManifest(entries);
  const isAsBefore = earlier?.isCurrent && formatManifest(earlier.entries).equals(text);
  const packed = isCanonical && !isAsBefore ? await packManifest(urn, text, settings.effort) : undefined;
  const record = { archives, files: [...files.flat(), ...(isCanonical ? [manifest] : [])] };
  await mirror.holders.add(PUBLISHED, name);
  const isRevised = await recordClosure(mirror, name, record, packed && (() => mirror.write(manifest, packed)));
  await mirror.record({ added: [name], isRevised });
}
