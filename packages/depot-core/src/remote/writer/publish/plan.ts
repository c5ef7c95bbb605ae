// Finding out, before anything is written, what a mirror lacks of each archive.
import type { BlockSource } from '@eris-depot/eris/node';
import { isIndexFile } from '../../../archive/path.js';
import { type ArchiveReader, readerOfOne } from '../../../archive/reader.js';
import { DepotError, type Notice, refuseIfAny } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { remembered } from '../../../task/memo.js';
import { mapConcurrently } from '../../../task/task.js';
import { isOwnAndWhole } from '../../format/bundle/bundle.js';
import { FlatArchive } from '../../format/bundle/flat.js';
import type { Catalog } from '../../format/catalog/catalog.js';
import type { Bundle, CatalogEntry } from '../../format/catalog/entry.js';
import { blocksOf } from '../mirror/retrieve.js';
import type { WritableMirror } from '../mirror/writable.js';
import { type Base, BaseFinder, hasBlocks, isAtMirror } from './bases.js';
import type { BundleFiles } from './bundle-files.js';
import { SHARED_BYTES } from './layout.js';

/** An archive that the mirror is to have. */
export interface Item {
  readonly entry: CatalogEntry;
  /** What the catalog or the closure's manifest already says of this content. */
  readonly known?: CatalogEntry | undefined;
  /** Whether it goes into the catalog. */
  readonly isListed: boolean;
  /** Absent if the archive was not selected, and only has its files checked. `blocksOf` then finds its content. */
  readonly reader?: ArchiveReader | undefined;
  /** Set if `known` is from a head that the mirror had lost. Its files there may then be missing or outdated. */
  readonly isRecovered?: boolean | undefined;
}

export interface Plan extends Item {
  /** The bundles that the mirror has undamaged. `BundleWriter` adds those that it makes. */
  readonly bundles: Bundle[];
  pieces?: readonly string[] | undefined;
  readonly needsBlocks: boolean;
  /** The archive's flat form. Absent if no bundle has to be made of it. */
  readonly flat?: FlatArchive | undefined;
  readonly bases: readonly (Base & { readonly flat: FlatArchive })[];
  /** Whether the whole archive, and whether its patch, goes into a bundle together with other archives. */
  readonly sharesWhole: boolean;
  readonly sharesPatch: boolean;
}

const LOOKUPS_AT_ONCE = 16;
/** A shorter archive takes fewer bytes whole than its patch would take to describe. */
const WORTH_A_PATCH = 256;

export const lostContent = (mirror: WritableMirror, { path }: CatalogEntry): Notice => ({
  code: 'lost-content',
  message: `${path} was published at ${mirror.location}, and now neither it nor this store has the content`,
  hint: `add or fetch it, bring it back with "depot mirror copy MIRROR ${mirror.location}", or give it up with "depot withdraw"`,
});

const notCanonical = ({ path }: CatalogEntry): DepotError =>
  new DepotError('needs-blocks', `${path} was encoded by another program, so it can travel only as blocks`, {
    hint: 'export it and add it again, or publish it to a mirror that is not compact',
  });

export async function planContent(
  mirror: WritableMirror,
  files: BundleFiles,
  items: readonly Item[],
  catalog?: Catalog,
): Promise<Plan[]> {
  const finder = new BaseFinder(
    mirror,
    catalog,
    items.flatMap(({ entry, isListed }) => (isListed ? entry : [])),
  );
  const atHand = new Map(items.flatMap(({ entry, reader }) => (reader ? [[entry.urn, reader.blocks] as const] : [])));
  const sought = new Map<string, Promise<BlockSource | undefined>>();
  const sourceOf = async (entry: CatalogEntry): Promise<BlockSource | undefined> =>
    atHand.get(entry.urn) ?? remembered(sought, entry.urn, () => blocksOf(mirror, entry));
  const lost: Notice[] = [];

  // An old version that is damaged is no reason to hold back a new one.
  const openBase = async (base: Base): Promise<Plan['bases']> => {
    const blocks = await sourceOf(base.entry).catch(ignoreRecoverable);
    const flat = blocks && (await FlatArchive.open(base.entry, blocks).catch(ignoreRecoverable));
    return flat ? [{ ...base, flat }] : [];
  };
  const plan = async (item: Item): Promise<Plan> => {
    const { entry, known, isListed } = item;
    const areSound = await Promise.all((known?.bundles ?? []).map((bundle) => files.has(known ?? entry, bundle)));
    const bundles = known?.bundles.filter((_, at) => areSound[at]) ?? [];
    const gone = known?.bundles.filter((_, at) => !areSound[at]) ?? [];
    const isOnlyBlocks = !item.reader && known?.bundles.length === 0;
    const needsBlocks = item.reader
      ? !mirror.settings.compact
      : (!mirror.settings.compact || isOnlyBlocks) && !(await hasBlocks(mirror, entry));
    const needsBundles = gone.length > 0 || !(isOnlyBlocks || bundles.some(isOwnAndWhole));
    const idle = {
      ...item,
      bundles,
      pieces: known?.pieces,
      needsBlocks,
      bases: [],
      sharesWhole: false,
      sharesPatch: false,
    };
    const mayJoinGroup = item.reader && mirror.settings.effort === 'best' && entry.size < SHARED_BYTES;
    if (!needsBlocks && !needsBundles && !mayJoinGroup) return idle;

    const blocks = await sourceOf({ ...entry, bundles });
    if (!blocks) {
      if (needsBlocks || !bundles.some(isOwnAndWhole)) lost.push(lostContent(mirror, entry));
      return idle;
    }
    const reader = item.reader ?? readerOfOne(entry, blocks);
    const flat =
      needsBundles || mayJoinGroup
        ? await FlatArchive.open(entry, blocks, isIndexFile(entry.path) ? undefined : await reader.files(entry.path))
        : undefined;
    if (!flat || (needsBundles && !(await flat.isCanonical()))) {
      if (flat && mirror.settings.compact) throw notCanonical(entry);
      return { ...idle, reader };
    }
    const isNew = !known && (isListed || !(await isAtMirror(mirror, entry)));
    const wantsPatches = flat.length >= WORTH_A_PATCH && (!known || gone.some(({ base }) => base));
    const bases = wantsPatches ? (await Promise.all((await finder.basesOf(entry, isListed)).map(openBase))).flat() : [];
    const shares = (isPatch: boolean): boolean =>
      mirror.settings.effort === 'best' &&
      (isNew || gone.some(({ group, base }) => group && Boolean(base) === isPatch));
    return { ...idle, reader, flat, bases, sharesWhole: shares(false), sharesPatch: shares(true) };
  };
  const plans = await mapConcurrently(items, LOOKUPS_AT_ONCE, plan);
  refuseIfAny(lost);
  return plans;
}
