// Making the bundles that a target lacks.
import { type BlockSource, formatReference, parseUrn } from '@eris-depot/eris/node';
import { type Archive, readerOfOne, sizeOfArchive } from '../../archive/reader.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import type { StoredArchive } from '../../store/names.js';
import { remembered } from '../../task/memo.js';
import { mapConcurrently } from '../../task/task.js';
import {
  BUNDLE_BYTES,
  type Bundle,
  baseIdOf,
  bundleName,
  isIntact,
  type Member,
  packBundle,
  plainBytes,
} from '../bundle/bundle.js';
import { flatten } from '../bundle/flat.js';
import { makePatch } from '../bundle/patch.js';
import type { WritableMirror } from '../transport/mirror.js';
import { type Candidate, earlierVersions, layOutBundles, PATCHED_VERSIONS } from './layout.js';

/** Compression that is still to be done, and about how many bytes it takes in. */
export interface Job {
  readonly bytes: number;
  run(): Promise<void>;
}

const LOOKUPS_AT_ONCE = 16;

async function hasArchive(target: WritableMirror, { urn }: Archive): Promise<boolean> {
  return Boolean(await target.sizeOf(`blocks/${formatReference(parseUrn(urn).reference)}`));
}

/** A client is likely to hold the versions that were published at this same place. */
function findCandidates(
  archives: readonly StoredArchive[],
  known: Iterable<Archive>,
  blocks: BlockSource,
  target: WritableMirror,
): Promise<Candidate[]> {
  const earlierThan = earlierVersions(known);
  const isUsable = async (base: Archive): Promise<boolean> => {
    if (!(await hasArchive(target, base))) return false;
    const reader = readerOfOne(base, blocks);
    return ((await sizeOfArchive(reader, base.path).catch(ignoreRecoverable)) ?? Infinity) <= BUNDLE_BYTES;
  };
  return mapConcurrently(archives, LOOKUPS_AT_ONCE, async (archive) => {
    const bases: Archive[] = [];
    for (const base of earlierThan(archive))
      if (bases.length < PATCHED_VERSIONS && (await isUsable(base))) bases.push(base);
    return { archive, bases, isNew: bases.length > 0 && !(await hasArchive(target, archive)) };
  });
}

/** `bundles` has those that the target has already; each job adds one when it is done. */
export async function planBundleJobs(
  archives: readonly StoredArchive[],
  known: Iterable<Archive>,
  blocks: BlockSource,
  target: WritableMirror,
  signal: AbortSignal | undefined,
): Promise<{ bundles: Bundle[]; jobs: Job[] }> {
  const candidates = await findCandidates(archives, known, blocks, target);
  const bases = new Map(candidates.flatMap((candidate) => candidate.bases).map((base) => [baseIdOf(base), base]));
  // A patch serves both its own bundle and a shared one.
  const patches = new Map<string, Promise<Uint8Array | undefined>>();
  const patchOf = async (archive: Archive, base: Archive): Promise<Uint8Array | undefined> => {
    // An old version that is damaged is no reason to hold back a new one.
    const earlier = await flatten(base, blocks).catch(ignoreRecoverable);
    return earlier ? makePatch(earlier, await flatten(archive, blocks)) : undefined;
  };
  const partOf = ({ archive, base }: Member): Promise<Uint8Array | undefined> => {
    if (base === undefined) return flatten(archive, blocks);
    return remembered(patches, archive.urn + base, () => patchOf(archive, bases.get(base) as Archive));
  };

  const bundles: Bundle[] = [];
  const make = async (members: readonly Member[], isDamaged: boolean): Promise<void> => {
    const parts = (await mapConcurrently(members, 4, partOf)).filter((part) => part !== undefined);
    if (parts.length < members.length) return;
    const packed = await packBundle(members, parts, bases, signal);
    if (isDamaged) await target.write(bundleName(members), packed);
    bundles.push({ members, bytes: await target.create(bundleName(members), packed) });
  };
  // Only in a folder, where reading a bundle back costs next to nothing.
  const isSound = async (members: readonly Member[], bytes: number): Promise<boolean> => {
    if (!target.url.startsWith('file:')) return true;
    const sealed = await target.read(bundleName(members), { maxBytes: bytes });
    return sealed !== undefined && isIntact(sealed, members, bases);
  };
  const jobs: Job[] = [];
  await mapConcurrently(layOutBundles(candidates), LOOKUPS_AT_ONCE, async (members) => {
    const bytes = await target.sizeOf(bundleName(members));
    if (bytes && (await isSound(members, bytes))) bundles.push({ members, bytes });
    else jobs.push({ bytes: plainBytes(members), run: () => make(members, bytes !== undefined) });
  });
  return { bundles, jobs };
}
