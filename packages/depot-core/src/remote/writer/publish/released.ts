// What a provider has published so far, for a caller whose selection depends on it.
import type { ArchivePath } from '../../../archive/path.js';
import type { Archive } from '../../../archive/reader.js';
import { usageError } from '../../../errors/error.js';
import type { Selection } from '../../../resolve/selection.js';
import type { Store } from '../../../store/store.js';
import { isOffered } from '../../format/catalog/entry.js';
import { openStorage } from '../../transport/locations.js';
import { PublishedCatalog } from '../mirror/published-catalog.js';
import { chooseSigning } from '../mirror/signing.js';
import { withWritableMirror } from '../mirror/writable.js';
import type { PublishOptions } from './options.js';

export interface Released {
  /** The key's user. */
  readonly user: string;
  /** The newest version on offer of an archive such as acme/src/hello. */
  newest(family: string): Promise<Archive | undefined>;
  find(path: ArchivePath): Promise<Archive | undefined>;
}

/**
 * Takes no lock, so `work` may be long. Publishing compares the names again. `outline` has the names that are meant,
 * which tell the provider where the key does not.
 */
export async function withReleased<T>(
  store: Store,
  outline: Selection,
  to: string,
  given: PublishOptions,
  work: (released: Released) => Promise<T>,
): Promise<T> {
  // Whatever there is to say of the mirror, publishing says it.
  const options = { ...given, dryRun: true, onNote: undefined, onWarning: undefined };
  const storage = await openStorage(to, options);
  const signing = await chooseSigning(store, outline, storage, options);
  if (!signing) throw usageError('--release needs a key', 'add --key FILE or --gpg; "depot key generate" makes one');
  return withWritableMirror(store, storage, options, async (mirror) => {
    const { draft } = await PublishedCatalog.open(mirror, signing);
    const find = async (path: ArchivePath | undefined): Promise<Archive | undefined> =>
      [path && (await draft.find(path))].find(isOffered);
    return work({ user: signing.user, find, newest: async (family) => find((await draft.versions(family, 1)).at(-1)) });
  });
}
