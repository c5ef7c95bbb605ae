// Fetching from a depot that has only .tar.xz and .sig files.
import { type ArchivePath, isIndexFile } from '../../archive/path.js';
import { DepotError, type Notice } from '../../errors/error.js';
import { ignoreRecoverable } from '../../errors/recoverable.js';
import type { StoredArchive } from '../../store/names.js';
import { limiter } from '../../task/limiter.js';
import {
  CLASSIC_BYTES,
  classicName,
  SIGNATURE_BYTES,
  type UnpackOptions,
  unpackClassic,
} from '../format/classic/tarball.js';
import { absenceAt } from '../transport/absence.js';
import { isTooLong, type Mirror } from '../transport/mirror.js';
import { findProvider, type Provider, updateProvider } from '../trust/providers.js';
import { readSignature, type Verifier } from '../trust/verifier.js';
import type { FetchRun } from './run.js';

/** Many tarballs are downloaded at once. This bounds the memory that unpacking them takes. */
export const inTurnToUnpack = limiter(4);

function hintAtLimit(error: unknown): never {
  if (!(error instanceof DepotError && (error.code === 'expands-too-far' || isTooLong(error.cause)))) throw error;
  throw new DepotError(error.code, error.message, { ...error, hint: 'if you expect that much, raise --max-size' });
}

interface ClassicDepot {
  readonly user: string;
  /** By default the store's provider of that name. */
  readonly provider?: Provider | undefined;
  readonly mirrors: readonly Mirror[];
  readonly verifier: Verifier;
}

/** For a name that a provider's catalog lacks: the error to give, if a mirror has a signed tarball of that name. */
export async function unlistedTarball(
  run: FetchRun,
  { user, mirrors }: Pick<ClassicDepot, 'user' | 'mirrors'>,
  path: ArchivePath,
): Promise<Notice | undefined> {
  const name = classicName(path);
  const accept = (bytes: Uint8Array, { location }: Mirror): Promise<string> =>
    readSignature(bytes).then(() => location);
  const request = { name: `${name}.sig`, maxBytes: SIGNATURE_BYTES, fresh: true, accept };
  const location = await run.downloads.get(mirrors, request).catch(ignoreRecoverable);
  if (location === undefined) return undefined;
  return {
    code: 'missing-archive',
    message: `${path} is not in the catalog of ${user}, though ${location} has ${name}`,
    hint: `only the catalog counts; ask ${user} to take the tarball in with "depot publish --adopt"`,
  };
}

export async function fetchClassic(
  run: FetchRun,
  { user, mirrors, verifier, provider = findProvider(run.store, user) }: ClassicDepot,
  path: ArchivePath,
  options: UnpackOptions,
): Promise<StoredArchive> {
  const name = classicName(path);
  const fresh = isIndexFile(path);
  const seen = fresh ? (provider?.indexes?.[path] ?? 0) : 0;
  const unpack = (packed: Uint8Array): Promise<StoredArchive> =>
    inTurnToUnpack(() => unpackClassic(path, packed, run.transaction, options));
  const request = { name: `${name}.sig`, maxBytes: SIGNATURE_BYTES, fresh };
  // The signature travels beside the tarball. If it turns out not to fit, it is asked for again in the usual way.
  const early = verifier.isUnsigned
    ? undefined
    : run.downloads
        .get(mirrors.slice(0, 1), { ...request, optional: true, accept: (bytes) => bytes })
        .catch(() => undefined);
  const accept = async (packed: Uint8Array, mirror: Mirror): Promise<{ archive: StoredArchive; signed: number }> => {
    if (verifier.isUnsigned) return { archive: await unpack(packed), signed: 0 };
    // From the same mirror: another may have compressed the same archive to other bytes.
    const signature = mirror === mirrors[0] ? await early : undefined;
    let made = signature && (await verifier.detached(packed, signature).catch(ignoreRecoverable));
    made ??= await run.downloads
      .get([mirror], { ...request, accept: (bytes) => verifier.detached(packed, bytes) })
      .catch((error: unknown) => {
        throw error instanceof DepotError && error.code !== 'transfer-failed' ? error.cause : error;
      });
    if (!made) throw new DepotError('missing-signature', `its signature ${name}.sig is missing${absenceAt([mirror])}`);
    const signed = made.getTime() / 1000;
    if (signed < seen) {
      const message = `it was signed at ${made.toISOString()}, and so is older than one that was seen before`;
      throw new DepotError('old-index', message, { hint: 'the mirror is behind, or replays an old one' });
    }
    return { archive: await unpack(packed), signed };
  };
  const maxBytes = options.maxBytes ?? CLASSIC_BYTES;
  const getting = run.downloads.get(mirrors, { name, maxBytes, fresh, accept });
  const found = await (isIndexFile(path) ? getting : getting.catch(hintAtLimit)).finally(() => early);
  if (!found) {
    const places = mirrors.map(({ location }) => location).join(' or ');
    throw new DepotError('missing-archive', `${name} is not at ${places}${absenceAt(mirrors)}`, {
      hint: `check the name and the version; "depot info" shows the versions that are known`,
    });
  }
  if (fresh && found.signed > seen) {
    await updateProvider(run.store, provider ?? user, run.task, (known) => {
      const newest = Math.max(found.signed, known?.indexes?.[path] ?? 0);
      return known && { ...known, indexes: { ...known.indexes, [path]: newest } };
    });
  }
  return found.archive;
}
