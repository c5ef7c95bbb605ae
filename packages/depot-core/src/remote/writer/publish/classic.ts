// The .tar.xz and .sig files that Sculpt OS, Goa and tool/depot/download read.
import { type ArchivePath, isIndexFile } from '../../../archive/path.js';
import { type ArchiveReader, readerOfOne } from '../../../archive/reader.js';
import { DepotError, refuseIfAny, waysOut } from '../../../errors/error.js';
import { ignoreRecoverable } from '../../../errors/recoverable.js';
import { mapConcurrently } from '../../../task/task.js';
import type { CatalogEntry } from '../../format/catalog/entry.js';
import {
  classicFiles,
  classicName,
  packClassicFiles,
  SIGNATURE_BYTES,
  unpackClassic,
} from '../../format/classic/tarball.js';
import { signedByUsableKey } from '../../trust/verifier.js';
import type { Keys } from '../mirror/keys.js';
import { blocksOf } from '../mirror/retrieve.js';
import type { WritableMirror } from '../mirror/writable.js';
import type { Job } from './bundles.js';
import { type Item, lostContent } from './plan.js';

const LOOKUPS_AT_ONCE = 8;

export interface ClassicOptions {
  /** Writes the files of the selected archives. Without it, only those that are there are kept true. */
  readonly classic?: boolean | undefined;
  readonly replace?: boolean | undefined;
}

export interface ClassicPlan {
  /** The files that are in place and sound. Each job adds one when it is done. */
  readonly sizes: ReadonlyMap<ArchivePath, number>;
  readonly tarballs: readonly Job[];
  /** Sculpt asks at once for what an index lists, so these come after the tarballs. */
  readonly indexes: readonly Job[];
}

/** `other` is a file with other content that the provider has signed, and `broken` any that is no use. */
type State = 'absent' | 'sound' | 'other' | 'broken';

async function stateOf(
  mirror: WritableMirror,
  keys: Keys,
  { entry, known, isRecovered }: Item,
  size: number | undefined,
): Promise<State> {
  const { options } = mirror;
  const { path, urn } = entry;
  const name = classicName(path);
  if (size === undefined) return 'absent';
  const signature = await mirror.read(`${name}.sig`, { maxBytes: SIGNATURE_BYTES }).catch(ignoreRecoverable);
  if (!size || !signature) return 'broken';
  const others = await Promise.all(
    classicFiles(path)
      .slice(2)
      .map((other) => mirror.sizeOf(other)),
  );
  // What a former key has signed is signed again with the commit.
  const signers = [keys.verifier.pubkey, ...(keys.former ? [keys.former.pubkey] : [])];
  const isUsable =
    others.every(Boolean) &&
    (await Promise.all(signers.map((key) => signedByUsableKey(signature, key)))).includes(true);
  if (!isRecovered && known?.classicBytes === size && !isIndexFile(path)) return isUsable ? 'sound' : 'broken';

  // Left by an interrupted run, by Genode's own tool or by a backup, so nothing is known of it.
  const packed = (await mirror.read(name, { maxBytes: size })) ?? new Uint8Array();
  const checks = [keys.verifier, keys.former].map((verifier) =>
    verifier?.detached(packed, signature).catch(ignoreRecoverable),
  );
  if (!(await Promise.all(checks)).some(Boolean)) return 'broken';
  const found = await unpackClassic(path, packed, undefined, { signal: options.signal, force: true }).catch(
    ignoreRecoverable,
  );
  if (found && found.urn !== urn) return 'other';
  return found && isUsable ? 'sound' : 'broken';
}

/** Refuses a name whose tarball has other content, before anything is written. */
export async function planClassic(
  mirror: WritableMirror,
  keys: Keys,
  items: readonly Item[],
  { classic, replace }: ClassicOptions,
): Promise<ClassicPlan> {
  const { options } = mirror;
  const sizes = new Map<ArchivePath, number>();
  const readerOf = async ({ entry, reader }: Item): Promise<ArchiveReader> => {
    const blocks = reader?.blocks ?? (await blocksOf(mirror, entry));
    if (!blocks) refuseIfAny([lostContent(mirror, entry)]);
    return reader ?? readerOfOne(entry, blocks ?? mirror.store.blocks);
  };
  const write = async (reader: ArchiveReader, path: ArchivePath): Promise<void> => {
    for await (const { name, bytes } of packClassicFiles(reader, path, options.signal)) {
      const signature = await keys.signer.detach(bytes);
      mirror.requireLock();
      await mirror.write(name, bytes);
      await mirror.write(`${name}.sig`, signature);
      if (name === classicName(path)) sizes.set(path, bytes.length);
    }
  };
  const isToWrite = async (item: Item): Promise<boolean> => {
    const { entry, known, isRecovered } = item;
    const isWanted = Boolean(item.reader && classic) || Boolean(isRecovered && known?.classicBytes !== undefined);
    if (known && !isRecovered && !classic && !replace) {
      if (known.classicBytes !== undefined) sizes.set(entry.path, known.classicBytes);
      return false;
    }
    const size = await mirror.sizeOf(classicName(entry.path));
    const state = await stateOf(mirror, keys, item, size);
    if (state === 'sound') sizes.set(entry.path, size ?? 0);
    if (state === 'sound' || state === 'absent') return isWanted && state === 'absent';
    if (isWanted && (state === 'broken' || known || isIndexFile(entry.path))) return true;
    // Classic clients must not go on getting what the name meant before.
    if (replace || (known && isRecovered && !isIndexFile(entry.path))) return true;
    if (state === 'other' && !isIndexFile(entry.path)) throw conflictOf(mirror, entry);
    if (state === 'other') options.onNote?.(`${classicName(entry.path)} stays as it was, since --classic is not given`);
    return false;
  };
  const jobs = await mapConcurrently(items, LOOKUPS_AT_ONCE, async (item) => {
    const { path, size } = item.entry;
    const reader = (await isToWrite(item)) ? await readerOf(item) : undefined;
    return reader ? [{ path, bytes: size, run: () => write(reader, path) }] : [];
  });
  const all = jobs.flat();
  return {
    sizes,
    tarballs: all.filter(({ path }) => !isIndexFile(path)),
    indexes: all.filter(({ path }) => isIndexFile(path)),
  };
}

const conflictOf = (mirror: WritableMirror, { path }: CatalogEntry): DepotError =>
  new DepotError('name-conflict', `${classicName(path)} is published at ${mirror.location} with other content`, {
    ...waysOut('give the new content a new version', 'overwrite it with --replace'),
  });

/** Each signature goes first, since without it no client takes the file. An index goes before the tarballs that it lists. */
export async function removeClassicFiles(mirror: WritableMirror, paths: readonly ArchivePath[]): Promise<void> {
  for (const some of [paths.filter(isIndexFile), paths.filter((path) => !isIndexFile(path))]) {
    const names = some.flatMap(classicFiles);
    await mirror.remove(names.filter((name) => name.endsWith('.sig')));
    await mirror.remove(names.filter((name) => !name.endsWith('.sig')));
  }
}
