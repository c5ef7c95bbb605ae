// Taking the tarballs that other tools have published on a mirror into its catalog. A classic signature covers the
// bytes and not the name, so whoever can write to the mirror could offer a signed tarball under another one.
import type { BlockSink } from '@eris-depot/eris/node';
import { ARCHIVE_TYPES, type ArchivePath, isIndexFile } from '../../../archive/path.js';
import type { Archive } from '../../../archive/reader.js';
import { DepotError, type Detail, type Notice, shortened } from '../../../errors/error.js';
import { asFailure, ignoreRecoverable } from '../../../errors/recoverable.js';
import type { StoredArchive } from '../../../store/names.js';
import { appendTo } from '../../../task/memo.js';
import { mapConcurrently, startStep, type Task } from '../../../task/task.js';
import { archiveOfClassicFile, classicName, SIGNATURE_BYTES, unpackClassic } from '../../format/classic/tarball.js';
import { type Storage, TransferError } from '../../transport/mirror.js';
import { readSignature, Verifier } from '../../trust/verifier.js';

/** What the provider's catalog says now. */
export interface CatalogView {
  find(path: ArchivePath): Promise<Archive | undefined>;
  isWithdrawn(path: ArchivePath): Promise<boolean>;
  /** When its head was signed. */
  readonly signedAt?: Date | undefined;
}

export interface AdoptedArchive extends StoredArchive {
  readonly classicBytes: number;
}

interface Tarball {
  readonly path: ArchivePath;
  readonly name: string;
  readonly size: number;
}

interface Signed extends Tarball {
  readonly signature: Uint8Array;
  /** Equal for copies of one signature, however they are encoded, and seldom for others. */
  readonly ids: readonly string[];
}

const READS_AT_ONCE = 16;
/** Each is in memory whole, since its signature is checked before it is unpacked. */
const TARBALLS_AT_ONCE = 2;
/** The largest tarball that a client can accept, with `fetch --max-size`. */
const MOST_BYTES = 2 ** 31;

/** A user's classic files that have a signature beside them. */
async function tarballsAt(mirror: Storage, user: string): Promise<Tarball[]> {
  const types = (await mirror.namesIn(`${user}/`)).filter((name) => ARCHIVE_TYPES.some((type) => type === name));
  const files = (await Promise.all(types.map((type) => mirror.list(`${user}/${type}/`)))).flat();
  const sizes = new Map(files.map(({ name, size }) => [name, size]));
  return files
    .flatMap(({ name, size }) => {
      const path = sizes.get(`${name}.sig`) ? archiveOfClassicFile(name) : undefined;
      return path && classicName(path) === name ? { path, name, size } : [];
    })
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Says that the mirror has tarballs which neither the catalog nor this publication knows. */
export async function warnOfUnlistedTarballs(
  mirror: Storage,
  user: string,
  catalog: CatalogView,
  task: Task,
): Promise<void> {
  const unlisted: Detail[] = [];
  for (const { path, name } of await tarballsAt(mirror, user))
    if (!(await catalog.find(path)) && !(await catalog.isWithdrawn(path))) unlisted.push(['unlisted', name]);
  if (unlisted.length === 0) return;
  task.onWarning?.({
    code: 'unlisted-tarball',
    message: `${mirror.location} has tarballs of ${user} that the catalog does not list, so "depot fetch" will not take them`,
    details: shortened(unlisted, 5),
    hint: 'take them in with "depot publish --adopt"',
  });
}

/** A mirror that fails is no reason to leave a tarball out. */
function passTransferError(error: unknown): unknown {
  if (error instanceof TransferError && error.kind !== 'too-long') throw error;
  return error;
}

async function withSignature(mirror: Storage, tarball: Tarball): Promise<Signed> {
  const reading = mirror.read(`${tarball.name}.sig`, { maxBytes: SIGNATURE_BYTES });
  const signature = (await reading.catch((error) => ignoreRecoverable(passTransferError(error)))) ?? new Uint8Array();
  const packets = (await readSignature(signature).catch(ignoreRecoverable))?.packets ?? [];
  const ids = [...packets].map(({ signatureData, signedHashValue }) => `${signatureData} ${signedHashValue}`);
  return { ...tarball, signature, ids };
}

/** Gives the function that finds the other names under which a tarball's signature stands. */
function twinFinder(
  all: readonly Signed[],
  verifier: Verifier,
): (own: Signed, packed: Uint8Array) => Promise<string[]> {
  const byId = new Map<string, Signed[]>();
  for (const signed of all) for (const id of signed.ids) appendTo(byId, id, signed);
  return async (own, packed) => {
    const twins: string[] = [];
    for (const other of new Set(own.ids.flatMap((id) => byId.get(id) ?? [])))
      if (other !== own && (await verifier.detached(packed, other.signature).catch(ignoreRecoverable)))
        twins.push(other.name);
    return twins;
  };
}

const refusal = (message: string, hint: string): DepotError => new DepotError('not-adopted', message, { hint });

/**
 * Unpacks into `sink` the provider's signed tarballs that the catalog lacks, and indexes that were signed after it.
 * Each that cannot be adopted is a problem of the task, and the others are adopted all the same.
 */
export async function adoptTarballs(
  mirror: Storage,
  signing: { readonly user: string; readonly verifier: Verifier },
  catalog: CatalogView,
  sink: BlockSink,
  task: Task,
): Promise<AdoptedArchive[]> {
  const { signal } = task;
  const tarballs = await tarballsAt(mirror, signing.user);
  const wanted = new Set<ArchivePath>();
  for (const { path } of tarballs) if (isIndexFile(path) || !(await catalog.find(path))) wanted.add(path);
  if (wanted.size === 0) return [];
  // As strict as a client: what a revoked subkey has signed is not to be vouched for afresh.
  const verifier = new Verifier(signing.user, signing.verifier.pubkey, task);
  const all = await mapConcurrently(tarballs, READS_AT_ONCE, (tarball) => withSignature(mirror, tarball));
  const twinsOf = twinFinder(all, verifier);

  const adopt = async (tarball: Signed): Promise<AdoptedArchive | undefined> => {
    const { path, name, signature } = tarball;
    if (await catalog.isWithdrawn(path))
      throw refusal('its name has been withdrawn', 'delete it and its .sig, as "depot mirror prune" does');
    const packed = (await mirror.read(name, { maxBytes: MOST_BYTES, signal })) ?? new Uint8Array();
    const signedAt = await verifier.detached(packed, signature);
    const onLink = (fault: string): void =>
      task.onWarning?.({ code: 'link-leaves-archive', message: `${path}/${fault}` });
    const archive = await unpackClassic(path, packed, sink, { signal, force: true, maxBytes: MOST_BYTES, onLink });
    const listed = await catalog.find(path);
    if (listed?.urn === archive.urn) return undefined;
    if (listed && !(catalog.signedAt && signedAt >= catalog.signedAt)) {
      const message = `${name} is not adopted: it differs from the catalog's ${path}, and is not newer than the catalog`;
      return void task.onWarning?.({
        code: 'old-index',
        message,
        hint: 'publish the index that you mean, with --classic',
      });
    }
    const twins = await twinsOf(tarball, packed);
    if (twins.length > 0) {
      const hint = 'somebody may have copied it; delete the wrong one, or publish both from your store';
      throw refusal(`the same signature stands beside ${twins.join(' and ')}`, hint);
    }
    return { ...archive, classicBytes: packed.length };
  };

  const candidates = all.filter(({ path }) => wanted.has(path));
  const advance = startStep(task, 'adopting', 'archives', candidates.length);
  const outcomes = await mapConcurrently(candidates, TARBALLS_AT_ONCE, (tarball) =>
    adopt(tarball)
      .catch((error: unknown) => asFailure(passTransferError(error)))
      .finally(advance),
  );
  return outcomes.flatMap((outcome, index) => {
    if (outcome instanceof DepotError) task.onProblem?.(notAdopted(candidates[index] as Tarball, outcome));
    else if (outcome) task.onNote?.(`adopting ${outcome.path}`);
    return outcome && !(outcome instanceof DepotError) ? outcome : [];
  });
}

function notAdopted({ name }: Tarball, { code, message, hint }: DepotError): Notice {
  const advice = code === 'not-adopted' ? hint : 'publish the archive again, or delete the file';
  return { code: 'not-adopted', message: `${name} is not adopted: ${message}`, hint: advice };
}
