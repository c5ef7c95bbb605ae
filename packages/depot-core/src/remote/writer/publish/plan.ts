// Finding out, before anything is written, what a target lacks of each archive.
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
import type { Site } from '../mirror/site.js';
import { type Base, BaseFinder, blocksOf, hasBlocks, isAtTarget } from './bases.js';
import type { BundleFiles } from './bundle-files.js';
import { SHARED_BYTES } from './layout.js';

/** An archive that the target is to have. */
export interface Item {
  readonly entry: CatalogEntry;
  /** What the catalog or the closure's manifest already says of this content. */
  readonly known?: CatalogEntry | undefined;
  /** Whether it goes into the catalog. */
  readonly isListed: boolean;
  /** Absent for an archive that is only looked after. Its content is sought if it is needed. */
  readonly reader?: ArchiveReader | undefined;
  /** Set if `known` has been recovered, so that the target's files may be older than it. */
  readonly isInDoubt?: boolean | undefined;
}

export interface Plan extends Item {
  /** Those that are sound. The writer adds to them. */
  readonly bundles: Bundle[];
  pieces?: readonly string[] | undefined;
  readonly needsBlocks: boolean;
  /** Set if any bundle has to be made, or it may join a group of others. */
  readonly flat?: FlatArchive | undefined;
  readonly bases: readonly (Base & { readonly flat: FlatArchive })[];
  /** Whether it is to share a bundle, whole and as a patch. */
  readonly sharesWhole: boolean;
  readonly sharesPatch: boolean;
}

const LOOKUPS_AT_ONCE = 16;
/** A shorter archive takes fewer bytes whole than its patch would take to describe. */
const WORTH_A_PATCH = 256;

export const lostContent = ({ target }: Site, { path }: CatalogEntry): Notice => ({
  code: 'lost-content',
  message: `${path} was published at ${target.location}, and now neither it nor this store has the content`,
  hint: `add or fetch it, bring it back with "depot mirror copy MIRROR ${target.location}", or give it up with "depot withdraw"`,
});

const notCanonical = ({ path }: CatalogEntry): DepotError =>
  new DepotError('needs-blocks', `${path} was encoded by another program, so it can travel only as blocks`, {
    hint: 'export it and add it again, or publish it to a target that is not compact',
  });

export async function planContent(
  site: Site,
  files: BundleFiles,
  items: readonly Item[],
  catalog?: Catalog,
): Promise<Plan[]> {
  const finder = new BaseFinder(
    site,
    catalog,
    items.flatMap(({ entry, isListed }) => (isListed ? entry : [])),
  );
  const atHand = new Map(items.flatMap(({ entry, reader }) => (reader ? [[entry.urn, reader.blocks] as const] : [])));
  const sought = new Map<string, Promise<BlockSource | undefined>>();
  const sourceOf = async (entry: CatalogEntry): Promise<BlockSource | undefined> =>
    atHand.get(entry.urn) ?? remembered(sought, entry.urn, () => blocksOf(site, entry));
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
      ? !site.settings.compact
      : (!site.settings.compact || isOnlyBlocks) && !(await hasBlocks(site, entry));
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
    const mayJoinGroup = item.reader && site.settings.effort === 'best' && entry.size < SHARED_BYTES;
    if (!needsBlocks && !needsBundles && !mayJoinGroup) return idle;

    const blocks = await sourceOf({ ...entry, bundles });
    if (!blocks) {
      if (needsBlocks || !bundles.some(isOwnAndWhole)) lost.push(lostContent(site, entry));
      return idle;
    }
    const reader = item.reader ?? readerOfOne(entry, blocks);
    const flat =
      needsBundles || mayJoinGroup
        ? await FlatArchive.open(entry, blocks, isIndexFile(entry.path) ? undefined : await reader.files(entry.path))
        : undefined;
    if (!flat || (needsBundles && !(await flat.isCanonical()))) {
      if (flat && site.settings.compact) throw notCanonical(entry);
      return { ...idle, reader };
    }
    const isNew = !known && (isListed || !(await isAtTarget(site, entry)));
    const wantsPatches = flat.length >= WORTH_A_PATCH && (!known || gone.some(({ base }) => base));
    const bases = wantsPatches ? (await Promise.all((await finder.basesOf(entry, isListed)).map(openBase))).flat() : [];
    const shares = (isPatch: boolean): boolean =>
      site.settings.effort === 'best' && (isNew || gone.some(({ group, base }) => group && Boolean(base) === isPatch));
    return { ...idle, reader, flat, bases, sharesWhole: shares(false), sharesPatch: shares(true) };
  };
  const plans = await mapConcurrently(items, LOOKUPS_AT_ONCE, plan);
  refuseIfAny(lost);
  return plans;
}
