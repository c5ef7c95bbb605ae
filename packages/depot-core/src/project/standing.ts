// What `outdated` has to say beside newer versions: what has been withdrawn, and where it cannot tell.
import { type ArchivePath, familyOf, formatArchiveName, parseArchiveName, partsOf, userOf } from '../archive/path.js';
import { DepotError } from '../errors/error.js';
import { providerOrigins } from '../remote/client/origins.js';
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
    const whyUnknown = async (path: ArchivePath): Promise<string | undefined> => {
      const user = userOf(path);
      const provider = await origins.provider(user);
      if (provider instanceof DepotError) return provider.message;
      if (!provider?.classic || !partsOf(path).version || (await provider.classic.canTell(familyOf(path))))
        return undefined;
      return `${user} has no catalog, no index that lists it, and no listing of its folder`;
    };
    const unknown = await mapAll(new Set(chosenWords(store, requirements, lock)), async (word) => {
      const path = lockedFor(lock, word);
      const reason = path && (await whyUnknown(path));
      return reason ? { name: formatArchiveName({ ...parseArchiveName(word), version: undefined }), reason } : [];
    });
    const distinct = new Map(unknown.flat().map((entry) => [entry.name, entry]));
    return { withdrawn: await withdrawnAmong(origins, [...lock.archives.values()]), unknown: [...distinct.values()] };
  });
}
