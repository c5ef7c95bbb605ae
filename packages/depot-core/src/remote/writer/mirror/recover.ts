// Finding out what a provider has published at a mirror. As a rule its head says so. Where that is lost or behind,
// the heads in its history and the store's journal make up for it; nothing that is unsigned is believed.
import { type ArchivePath, isIndexFile } from '../../../archive/path.js';
import { codeOf, DepotError } from '../../../errors/error.js';
import { asFailure } from '../../../errors/recoverable.js';
import { CatalogInParts } from '../../format/catalog/catalog.js';
import { type CatalogEntry, isOffered } from '../../format/catalog/entry.js';
import { HEAD_BYTES, type Head, headName } from '../../format/catalog/head.js';
import { catalogFolder } from '../../format/catalog/parts.js';
import { entriesOfFormat1, hasPage } from '../../format/v1/upgrade.js';
import { pubkeyName } from '../../trust/pubkey.js';
import { readHead } from '../../trust/rules.js';
import type { Journal, SignedHead } from './journal.js';
import type { Keys } from './keys.js';
import { lostCatalog, PartStore } from './part-store.js';
import type { WritableMirror } from './writable.js';

/** Every head is kept here too, until it is pruned. */
export const historyName = (user: string, sequence: number | ''): string => `${catalogFolder(user)}heads/${sequence}`;

/** The sequence numbers of the history among these files, highest first. */
export function historyIn(user: string, names: Iterable<string>): number[] {
  const prefix = historyName(user, '');
  const numbers = [...names].filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
  return numbers
    .filter((number) => /^\d{1,15}$/.test(number))
    .map(Number)
    .sort((a, b) => b - a);
}

export interface Found {
  readonly parts: PartStore;
  /** The bytes of the mirror's head, even if they are damaged. */
  readonly file: Uint8Array | undefined;
  readonly shown: SignedHead | undefined;
  /** The head with the highest number, wherever it was found. */
  readonly newest: Head | undefined;
  /** The entries of all the heads together. Absent if the shown head is of format 2 and lacks none of them. */
  readonly merged?: readonly CatalogEntry[] | undefined;
  /** Those of them that differ from what the shown head says. Their files have to be checked. */
  readonly restored: readonly CatalogEntry[];
}

async function verified({ user, verifier, former }: Keys, bytes: Uint8Array): Promise<SignedHead | DepotError> {
  const head = await readHead(bytes, user, verifier)
    .catch((error: unknown) =>
      former && codeOf(error) === 'bad-signature' ? readHead(bytes, user, former) : Promise.reject(error),
    )
    .catch(asFailure);
  return head instanceof DepotError ? head : { head, bytes };
}

/** A head that is cut short counts as lost. One that is whole and wrong is somebody's doing, and is left for a person. */
async function shownHead(
  mirror: WritableMirror,
  keys: Keys,
  file: Uint8Array | undefined,
): Promise<SignedHead | undefined> {
  const shown = file && (await verified(keys, file));
  if (!(shown instanceof DepotError)) return shown;
  if (!Buffer.from(file ?? []).includes('-----END PGP SIGNATURE-----')) return undefined;
  const recovery =
    'restore that file from a mirror, or remove it: the catalog is then recovered from earlier heads and this store';
  const hints: Partial<Record<DepotError['code'], string>> = {
    'newer-catalog': shown.hint,
    'revoked-key': `if its names are right, go on from it with "depot publish --force"; else ${recovery}`,
  };
  throw new DepotError(shown.code, `cannot add to ${headName(keys.user)} at ${mirror.location}: ${shown.message}`, {
    hint: hints[shown.code] ?? recovery,
    details: shown.code === 'bad-signature' && keys.otherKeysHint ? [['or', keys.otherKeysHint]] : [],
    cause: shown,
  });
}

/** Of two entries for one name, the one that was decided last. Only an index gets other content after a withdrawal. */
function later(a: CatalogEntry | undefined, b: CatalogEntry): CatalogEntry {
  if (!a) return b;
  if (a.urn !== b.urn && a.withdrawn !== b.withdrawn && !isIndexFile(a.path)) return a.withdrawn ? a : b;
  if (a.urn === b.urn && isOffered(a) && isOffered(b)) return a.bundles.length >= b.bundles.length ? a : b;
  const lead = (b.sequence ?? 0) - (a.sequence ?? 0);
  return lead > 0 || (lead === 0 && b.withdrawn) ? b : a;
}

export async function findCatalog(mirror: WritableMirror, journal: Journal, keys: Keys): Promise<Found> {
  const { user } = keys;
  const sizes = new Map((await mirror.list(catalogFolder(user))).map(({ name, size }) => [name, size]));
  const parts = new PartStore(mirror, user, journal.parts, sizes);
  const read = (name: string): Promise<Uint8Array | undefined> => mirror.read(name, { maxBytes: HEAD_BYTES });
  const file = await read(headName(user));
  // The store's own head needs no signature, whose subkey may have been revoked since.
  const own = journal.head();
  const shown = file && own && Buffer.compare(file, own.bytes) === 0 ? { ...own } : await shownHead(mirror, keys, file);

  // A place where nothing of the provider is left is a new mirror, which holds only what is published to it.
  const isKnown = file !== undefined || sizes.size > 0 || (await mirror.sizeOf(pubkeyName(user))) !== undefined;
  const remembered = isKnown ? own : undefined;
  if (own && !isKnown) {
    mirror.options.onWarning?.({
      code: 'lost-catalog',
      message: `${mirror.location} has nothing left of catalog number ${own.head.sequence} of ${user}, so it counts as a new mirror`,
      hint: 'if that is not meant, put a backup or a mirror in its place and publish again',
    });
  }
  const isCopy = (bytes: Uint8Array | undefined): boolean =>
    bytes !== undefined && Buffer.compare(bytes, remembered?.bytes ?? Buffer.of()) === 0;
  const [last] = historyIn(user, sizes.keys());
  const needsHistory = last !== undefined && (!shown?.head.roots || last > shown.head.sequence);
  const lastFile = needsHistory ? await read(historyName(user, last)) : undefined;
  const inHistory = lastFile && (await verified(keys, lastFile));
  const latest = inHistory instanceof DepotError ? undefined : inHistory;
  if (!shown && !latest && (remembered?.head.sequence ?? 0) < (last ?? ((await hasPage(mirror, user)) || file ? 1 : 0)))
    throw lostCatalog(user, mirror, `the head of the catalog, ${headName(user)}`);

  const atMirror = [shown, latest].filter((signed) => signed !== undefined);
  const isContinued =
    !remembered ||
    atMirror.some(({ bytes }) => isCopy(bytes)) ||
    (atMirror.some(({ head }) => head.sequence > remembered.head.sequence) &&
      isCopy(await read(historyName(user, remembered.head.sequence))));
  const heads = [...atMirror, ...(isContinued ? [] : [remembered])].sort((a, b) => b.head.sequence - a.head.sequence);
  const found = { parts, file, shown, newest: heads[0]?.head, restored: [] };
  if (heads.length === 0 || (heads.length === 1 && shown?.head.roots)) return found;

  const entriesOf = ({ head }: SignedHead): Promise<CatalogEntry[]> =>
    head.roots
      ? new CatalogInParts(user, head.roots, parts.read).entries()
      : entriesOfFormat1(mirror, head).catch((error: unknown) => {
          throw codeOf(error) === 'missing-block'
            ? lostCatalog(user, mirror, 'the manifest and blocks of its catalog')
            : error;
        });
  const merged = new Map<ArchivePath, CatalogEntry>();
  const visible = new Map<ArchivePath, CatalogEntry>();
  for (const signed of heads) {
    // The parts of a head that others have long gone on from may be pruned.
    const isBehind = signed === remembered && signed !== heads[0];
    const entries = await entriesOf(signed).catch((error: unknown) =>
      isBehind && codeOf(error) === 'lost-catalog' ? [] : Promise.reject(error),
    );
    for (const entry of entries) merged.set(entry.path, later(merged.get(entry.path), entry));
    if (signed === shown) for (const entry of entries) visible.set(entry.path, entry);
  }
  const isShown = (entry: CatalogEntry): boolean =>
    (['urn', 'withdrawn', 'classicBytes'] as const).every((field) => visible.get(entry.path)?.[field] === entry[field]);
  const restored = [...merged.values()].filter((entry) => !isShown(entry));
  const addsNothing = restored.length === 0 && heads[0] === shown && shown?.head.roots;
  return addsNothing ? found : { ...found, merged: [...merged.values()], restored };
}
