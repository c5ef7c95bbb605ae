// A bundle: some archives, whole or as patches, compressed together and sealed.
import type { BlockBatch, BlockSink, BlockSource } from '@eris-depot/eris/node';
import { isIndexFile } from '../../archive/path.js';
import type { Archive } from '../../archive/reader.js';
import { DepotError } from '../../errors/error.js';
import type { StoredArchive } from '../../store/names.js';
import { compress, decompressBytes } from '../xz.js';
import { FieldReader, withLength } from './fields.js';
import { encodeFlat, flatten } from './flat.js';
import { applyPatch } from './patch.js';
import { derive, seal, unseal } from './seal.js';

/** A bundle is unpacked in memory. Larger archives travel as blocks. */
export const BUNDLE_BYTES = 256 * 2 ** 20;
/** Room for listings, which the sizes of archives leave out. */
const LISTING_BYTES = 32 * 2 ** 20;

export interface Member {
  readonly archive: StoredArchive;
  /** For a patch: the mark of the archive that it applies to. */
  readonly base?: string | undefined;
}

export interface Bundle {
  readonly members: readonly Member[];
  /** The length of its file. */
  readonly bytes: number;
}

/** The archives that patches may apply to, by their marks. */
export type Bases = ReadonlyMap<string, Archive>;

const lineOf = ({ path, urn }: Archive): string => `${isIndexFile(path) ? 'file' : 'index'} ${urn}`;

/** Names a patch's base in public, as a short hash. The URN itself would let anyone decrypt that archive. */
export const baseIdOf = (archive: Archive): string => derive('base', [lineOf(archive)]).toString('hex', 0, 8);

export function bundleName(members: readonly Member[]): string {
  const lines = members.map(({ archive, base }) => (base ? `${lineOf(archive)} ${base}` : lineOf(archive)));
  return `bundles/${derive('bundle name', lines).toString('hex')}`;
}

function keyOf(members: readonly Member[], bases: Bases): Uint8Array {
  const lines = members.map(({ archive, base }) => lineOf(archive) + (base ? ` ${bases.get(base)?.urn}` : ''));
  return derive('bundle key', lines);
}

export const plainBytes = (members: readonly Member[]): number =>
  members.reduce((sum, { archive }) => sum + archive.size, 0);

/** `parts` has the flat form or the patch of each member. */
export async function packBundle(
  members: readonly Member[],
  parts: readonly Uint8Array[],
  bases: Bases,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  return seal(keyOf(members, bases), await compress(parts.flatMap(withLength), size, signal));
}

/** Whether `sealed` is this bundle as some publisher made it. */
export function isIntact(sealed: Uint8Array, members: readonly Member[], bases: Bases): boolean {
  try {
    return unseal(keyOf(members, bases), sealed).length > 0;
  } catch {
    return false;
  }
}

/** Holds blocks back until it is known that they are the right ones. */
class HeldBlocks implements BlockSink {
  readonly #batches: BlockBatch[] = [];

  async put({ blockSize, references, data }: BlockBatch): Promise<void> {
    this.#batches.push({ blockSize, references: new Uint8Array(references), data: new Uint8Array(data) });
  }

  async release(sink: BlockSink): Promise<void> {
    await Promise.all(this.#batches.map((batch) => sink.put(batch)));
  }
}

/** Encodes the members that are wanted, and gives `blocks` those of each one whose URN matches. */
export async function unpackBundle(
  sealed: Uint8Array,
  members: readonly Member[],
  bases: Bases,
  blocks: BlockSource & BlockSink,
  isWanted: (archive: Archive) => boolean,
): Promise<void> {
  const room = 2 * plainBytes(members) + LISTING_BYTES;
  const fields = new FieldReader(await decompressBytes(unseal(keyOf(members, bases), sealed), room));
  for (const { archive, base } of members) {
    const part = fields.bytes();
    if (!isWanted(archive)) continue;
    const earlier = base === undefined ? undefined : bases.get(base);
    const flat = earlier ? applyPatch(await flatten(earlier, blocks), part, archive.size + LISTING_BYTES) : part;
    const held = new HeldBlocks();
    const { urn, size } = await encodeFlat(archive, flat, held);
    if (urn !== archive.urn || size !== archive.size)
      throw new DepotError('wrong-content', `what it holds is not ${archive.path}: the URN does not match`);
    await held.release(blocks);
  }
}
