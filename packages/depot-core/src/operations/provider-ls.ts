import { publicLocation } from '../remote/transport/locations.js';
import { findProvider, providerNames } from '../remote/trust/providers.js';
import { type StoreRef, withStore } from '../request/store.js';
import type { Task } from '../task/task.js';

export interface ListedProvider {
  readonly user: string;
  readonly fingerprints: readonly string[];
  /** Without any user or password. */
  readonly urls: readonly string[];
  /** Set if it was added with `--unsigned`. It then has no fingerprints. */
  readonly unsigned?: true | undefined;
  /** That of the newest head that has been seen. */
  readonly sequence?: number | undefined;
}

/**
 * Lists the providers that the store trusts, with their keys and mirrors.
 * @example
 * const providers = await listProviders('store');
 */
export function listProviders(store: StoreRef, task: Task = {}): Promise<ListedProvider[]> {
  return withStore(store, task, async (opened) =>
    providerNames(opened)
      .flatMap((user) => findProvider(opened, user) ?? [])
      .map(({ user, fingerprints, urls, unsigned, seen }) => ({
        user,
        fingerprints,
        urls: urls.map(publicLocation),
        unsigned,
        sequence: seen?.sequence,
      })),
  );
}
