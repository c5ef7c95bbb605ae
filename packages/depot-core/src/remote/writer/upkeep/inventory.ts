// The commands that keep a mirror in order: copy.ts, prune.ts, verify.ts, withdraw.ts and rotate.ts. The first three
// start from an `Overview` of the mirror or from its listing, and ask this file which `DepotFile`s a head needs and how
// each is told from a damaged one. Prune keeps those files, copy brings them, and verify reads them.

import { type BlockSource, formatReference, hashBlocks } from '@eris-depot/eris/node';
import { readClosure } from '../../../archive/closure.js';
import type { ArchivePath } from '../../../archive/path.js';
import { DepotError } from '../../../errors/error.js';
import { asFailure } from '../../../errors/recoverable.js';
import { contentAt, contentOf, Visited } from '../../../store/content.js';
import { decodeText, textLines } from '../../../text/decode.js';
import {
  BUNDLE_FILE_BYTES,
  bundleFiles,
  isOwnAndWhole,
  maxBytesOf,
  requireIntact,
} from '../../format/bundle/bundle.js';
import { isBlockName } from '../../format/catalog/block-names.js';
import { CatalogInParts } from '../../format/catalog/catalog.js';
import { bareEntry, type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import type { Head } from '../../format/catalog/head.js';
import { openPart, PART_BYTES, type PartSource, partName } from '../../format/catalog/parts.js';
import { requireChecksum } from '../../format/encoding/seal.js';
import { FORMAT_1_BYTES } from '../../format/v1/bundle.js';
import { manifestOfHead } from '../../format/v1/catalog.js';
import { isFormat1Name } from '../../format/v1/files.js';
import { readFormat1Manifest } from '../../format/v1/upgrade.js';
import { missingFrom } from '../../transport/absence.js';
import type { Downloads } from '../../transport/downloads.js';
import type { Mirror } from '../../transport/mirror.js';
import { mirrorUrls } from '../../trust/addresses.js';
import { HANDOVER_BYTES, handoverName, parseHandover } from '../../trust/handover.js';
import { intactText } from '../../trust/intact.js';
import type { Pubkey } from '../../trust/pubkey.js';
import { Verifier } from '../../trust/verifier.js';
import { blockNames } from '../mirror/blocks.js';

export interface DepotFile {
  readonly name: string;
  readonly maxBytes: number;
  /** Throws if the bytes are damaged. Absent where only a comparison with another copy can tell. */
  readonly check?: ((file: Uint8Array) => unknown) | undefined;
  /** Set for a file that is replaced from time to time. */
  readonly fresh?: boolean | undefined;
  /** The code of the error if it is missing. */
  readonly code?: DepotError['code'];
  /** The archive that it belongs to. */
  readonly owner?: ArchivePath | undefined;
}

/** A file of blocks/ or bundles/, of which nothing is known but its name. */
export function fileNamed(name: string, owner?: ArchivePath): DepotFile {
  if (isFormat1Name(name)) return { name, owner, maxBytes: 2 * FORMAT_1_BYTES };
  if (!isBlockName(name))
    return { name, owner, maxBytes: BUNDLE_FILE_BYTES, check: (file) => requireChecksum(name, file) };
  const check = async (file: Uint8Array): Promise<void> => {
    const size = ([1024, 32768] as const).find((length) => length === file.length);
    if (!size || !name.endsWith(formatReference(await hashBlocks(file, size))))
      throw new DepotError('altered-block', 'it is damaged or altered: its bytes do not match its reference');
  };
  return { name, owner, maxBytes: 32768, check };
}

export function bundleFilesOf(entry: CatalogEntry, bundles = entry.bundles): DepotFile[] {
  return bundles.flatMap((bundle) =>
    bundleFiles(entry, bundle).map((name) => ({
      name,
      owner: bundle.group === undefined ? entry.path : undefined,
      maxBytes: maxBytesOf(bundle),
      check: (file: Uint8Array) => requireIntact(entry, bundle, name, file),
    })),
  );
}

/** Whether clients of this head rely on the archive's blocks. */
export const travelsAsBlocks = (head: Head, { bundles }: CatalogEntry): boolean =>
  head.catalog !== undefined || !bundles.some(isOwnAndWhole);

/** The files in blocks/ that an archive needs. To list them, only its indexes and inner nodes are read. */
export async function blockFilesOf(
  entry: CatalogEntry,
  blocks: BlockSource,
  visited = new Visited(),
): Promise<DepotFile[]> {
  return (await blockNames(contentOf(entry), blocks, visited)).map((name) => fileNamed(name, entry.path));
}

export interface CatalogInventory {
  /** All entries of the catalog, including withdrawn ones. */
  readonly entries: readonly CatalogEntry[];
  /** The files of the catalog itself. */
  readonly files: readonly DepotFile[];
}

/** `seen` are the files of other inventories. A part among them is left out with all below it, since heads share most parts. */
export async function inventoryOf(
  head: Head,
  mirror: Mirror,
  parts: PartSource,
  blocks: BlockSource,
  seen: ReadonlySet<string> = new Set(),
): Promise<CatalogInventory> {
  const { provider, roots, catalog } = head;
  const index =
    catalog === undefined ? [] : (await blockNames(contentAt(catalog, false), blocks)).map((name) => fileNamed(name));
  if (roots) {
    const isNew = (hash: string): boolean => !seen.has(partName(provider, hash));
    const { entries, hashes } = await new CatalogInParts(provider, roots, parts).contentsOf(isNew);
    const files = [...hashes, ...entries.flatMap(({ closure }) => closure ?? [])].map((hash) => ({
      name: partName(provider, hash),
      maxBytes: PART_BYTES,
      check: (file: Uint8Array) => openPart(hash, file),
    }));
    return { entries, files: [...index, ...files] };
  }
  const listed = await readFormat1Manifest(mirror, head);
  if (!listed)
    return {
      entries: [...(await readClosure(catalog ?? '', blocks, 'the catalog')).archives.values()].map(bareEntry),
      files: index,
    };
  const { name, maxBytes, accept } = manifestOfHead(head);
  return { entries: listed, files: [...index, { name, maxBytes, check: accept }] };
}

export const offeredIn = ({ entries }: CatalogInventory): CatalogEntry[] => entries.filter(isOffered);

export const distinct = (files: readonly DepotFile[]): DepotFile[] => [
  ...new Map(files.toReversed().map((file) => [file.name, file])).values(),
];

/** A mirror's file, checked. Nothing if it is absent. */
export function getFile(
  downloads: Downloads,
  mirror: Mirror,
  { check, ...file }: DepotFile,
): Promise<Uint8Array | undefined> {
  const accept = async (bytes: Uint8Array): Promise<Uint8Array> => {
    await check?.(bytes);
    return bytes;
  };
  return downloads.get([mirror], { ...file, accept });
}

export async function requireFile(downloads: Downloads, mirror: Mirror, file: DepotFile): Promise<Uint8Array> {
  const bytes = await getFile(downloads, mirror, file);
  if (bytes) return bytes;
  throw new DepotError(file.code ?? 'damaged-mirror', `${file.name} ${missingFrom([mirror])}`, {
    hint: 'if a prune was running there, try again; else mend it from a whole mirror, or publish it again',
  });
}

/** For `.catch()`: whatever is wrong with a handover, another key is not the cure. */
export function damagedHandover(cause: unknown): never {
  const { code, message } = asFailure(cause);
  if (code === 'revoked-key' || code === 'transfer-failed') throw cause;
  const hint =
    'mend it with "depot mirror copy" from a whole mirror, or with "depot mirror renew" from the store that changed the key';
  throw new DepotError('bad-handover', message, { hint, cause });
}

/**
 * The handovers that a head names, to be checked in this order. The signature of each is verified with the key that
 * an earlier one has named, or with `trusted`. Where its key is neither, only damage is found.
 */
export function handoverFiles({ provider, formerKeys }: Head, trusted: Pubkey): DepotFile[] {
  const known = [trusted];
  return formerKeys.map((from) => {
    const check = async (file: Uint8Array): Promise<void> => {
      const key = known.find(({ fingerprints }) => fingerprints.includes(from));
      // A key that was revoked after it had handed over does not make the file damaged.
      const verifier = key && new Verifier(provider, key, {}, { isOwner: true, force: true });
      known.push(await parseHandover(await (verifier ? verifier.cleartext(file) : intactText(file)), provider, from));
    };
    return {
      name: handoverName(provider, from),
      maxBytes: HANDOVER_BYTES,
      check: (file) => check(file).catch(damagedHandover),
    };
  });
}

/** The address that Sculpt OS and Genode's tools take from a provider. */
export function downloadFile(user: string): DepotFile {
  const name = `${user}/download`;
  const check = (file: Uint8Array): void => {
    if (mirrorUrls(textLines(decodeText(file, name)).map(({ text }) => text)).length === 0)
      throw new DepotError('bad-url', 'it names no address');
  };
  return { name, maxBytes: 2 ** 20, fresh: true, check };
}
