// Fetching from a depot that has only .tar.xz and .sig files.
import { type ArchivePath, isIndexFile } from '../../archive/path.js';
import { DepotError } from '../../errors/error.js';
import type { StoredArchive } from '../../store/names.js';
import { CLASSIC_BYTES, classicName, SIGNATURE_BYTES, type UnpackOptions, unpackClassic } from '../classic/tarball.js';
import { isTooLong, type Mirror } from '../transport/mirror.js';
import { findProvider, updateProvider } from '../trust/providers.js';
import type { ProviderDepot } from './catalog.js';
import type { FetchRun } from './run.js';

function hintAtLimit(error: unknown): never {
  if (!(error instanceof DepotError && (error.code === 'expands-too-far' || isTooLong(error.cause)))) throw error;
  throw new DepotError(error.code, error.message, { ...error, hint: 'if you expect that much, raise --max-size' });
}

export async function fetchClassic(
  run: FetchRun,
  { user, mirrors, verifier }: ProviderDepot,
  path: ArchivePath,
  options: UnpackOptions,
): Promise<StoredArchive> {
  const name = classicName(path);
  const fresh = isIndexFile(path);
  const seen = fresh ? (findProvider(run.store, user)?.indexes?.[path] ?? 0) : 0;
  const accept = async (packed: Uint8Array, mirror: Mirror): Promise<{ archive: StoredArchive; signed: number }> => {
    // From the same mirror: another may have compressed the same archive to other bytes.
    const request = { name: `${name}.sig`, maxBytes: SIGNATURE_BYTES, fresh };
    const made = await run.downloads
      .get([mirror], { ...request, accept: (signature) => verifier.detached(packed, signature) })
      .catch((error: unknown) => {
        throw error instanceof DepotError && error.code !== 'transfer-failed' ? error.cause : error;
      });
    if (!made) throw new DepotError('missing-signature', `its signature ${name}.sig is missing`);
    const signed = made.getTime() / 1000;
    if (signed < seen) {
      const message = `it was signed at ${made.toISOString()}, and so is older than one that was seen before`;
      throw new DepotError('old-index', message, { hint: 'the mirror is behind, or replays an old one' });
    }
    return { archive: await unpackClassic(path, packed, run.transaction, options), signed };
  };
  const maxBytes = options.maxBytes ?? CLASSIC_BYTES;
  const getting = run.downloads.get(mirrors, { name, maxBytes, fresh, accept });
  const found = await (isIndexFile(path) ? getting : getting.catch(hintAtLimit));
  if (!found) {
    throw new DepotError('missing-archive', `${name} is not at ${mirrors.map((m) => m.location).join(' or ')}`, {
      hint: `check the name and the version; ${user} has no catalog in which to look them up`,
    });
  }
  if (fresh && found.signed > seen) {
    await updateProvider(run.store, user, run.task, (known) => {
      const newest = Math.max(found.signed, known?.indexes?.[path] ?? 0);
      return known && { ...known, indexes: { ...known.indexes, [path]: newest } };
    });
  }
  return found.archive;
}
