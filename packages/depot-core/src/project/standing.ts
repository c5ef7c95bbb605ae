// What `outdated` has to say beside newer versions: what has been withdrawn, and where it cannot tell.
import { type ArchivePath, familyOf, packageOf, partsOf, userOf } from '../archive/path.js';
import { DepotError } from '../errors/error.js';
import { type Origins, providerOrigins } from '../remote/client/origins.js';
import { runFetch } from '../remote/client/run.js';
import { type WithdrawnArchive, withdrawnAmong } from '../remote/client/withdrawn.js';
import type { TransferOptions } from '../remote/transport/locations.js';
import type { Store } from '../store/store.js';
import { mapAll } from '../task/task.js';
import { localVersionsAt } from './local-versions.js';
import type { Lock } from './lock-file.js';
import { lockedFor } from './locked-names.js';
import { providersOf } from './providers.js';
import { chosenWords, type Requirements } from './requirements.js';

export interface Standing {
  /** Locked archives that their provider has withdrawn, or has published again with other content. */
  readonly withdrawn: readonly WithdrawnArchive[];
  /** The packages for which a newer version would not show, and why. */
  readonly unknown: readonly { readonly name: string; readonly reason: string }[];
}

/** @internal Why a newer version of a locked archive would not show. Nothing if it would. */
export async function whyUnknown(origins: Origins, path: ArchivePath): Promise<string | undefined> {
  const user = userOf(path);
  const provider = await origins.provider(user);
  if (provider instanceof DepotError) return provider.message;
  if (!provider?.classic || !partsOf(path).version || (await provider.classic.canTell(familyOf(path))))
    return undefined;
  return `${user} has no catalog, no index that lists it, and no listing of its folder`;
}

/** A classic provider withdraws an archive by deleting it. */
async function isDeleted(origins: Origins, path: ArchivePath): Promise<boolean> {
  const provider = await origins.provider(userOf(path));
  if (provider instanceof DepotError || !provider?.classic || provider.depot.verifier.isUnsigned) return false;
  return !(await provider.classic.isPublished(path));
}

/** @internal */
export async function standingOf(
  store: Store,
  requirements: Requirements,
  lock: Lock,
  options: TransferOptions,
): Promise<Standing> {
  const { project } = requirements;
  const providers = await providersOf(store, project, options);
  return runFetch(store, { ...options, dryRun: true }, async (run) => {
    const origins = providerOrigins(run, { providers, localVersions: localVersionsAt(project.folder) });
    await mapAll(new Set([...lock.archives.keys()].map(userOf)), (user) => origins.provider(user));
    const words = chosenWords(store, requirements, lock);
    const chosen = [...new Set(words.flatMap((word) => lockedFor(lock, word) ?? []))];
    const unknown = await mapAll(chosen, async (path) => {
      const reason = await whyUnknown(origins, path);
      return reason ? { name: packageOf(partsOf(path)), reason } : [];
    });
    const deleted = await mapAll(chosen, async (path) =>
      (await isDeleted(origins, path)) ? { path, state: 'withdrawn' as const } : [],
    );
    const withdrawn = [...(await withdrawnAmong(origins, [...lock.archives.values()])), ...deleted.flat()];
    return { withdrawn, unknown: unknown.flat() };
  });
}
