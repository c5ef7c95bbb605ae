import { briefly, type Fault, usageError } from '../errors/error.js';
import { type CreateOptions, type Creation, createArchives } from '../recipe/create.js';
import { type SettingsOptions, withDefaults } from '../request/defaults.js';
import { refuseTogether, requireJobs } from '../request/options.js';
import { portsOfProvider } from '../request/ports.js';
import { type StoreRef, withStore } from '../request/store.js';
import type { NetworkOptions } from '../request/transfer.js';

export interface CreateFromRecipesOptions extends CreateOptions, SettingsOptions, NetworkOptions {
  /** The provider from whose raw archives a port is taken that the checkout has not prepared. By default the setting. */
  readonly ports?: string | undefined;
}

export interface CreateResult extends Omit<Creation, 'problems'> {
  /** If there are any, nothing was changed but with `keepGoing`. */
  readonly problems: readonly Fault[];
}

/**
 * Makes api, src, raw and pkg archives from the recipes of a Genode checkout, with all that they depend on, and fills in
 * the versions of a Sculpt index. With `list` it tells the state of the named recipes, or of all.
 * @example
 * const { archives } = await createFromRecipes('store', ['ada/src/hello'], { genode: 'genode', updateVersions: true });
 */
export async function createFromRecipes(
  store: StoreRef,
  words: readonly string[],
  given: CreateFromRecipesOptions = {},
): Promise<CreateResult> {
  const options = await withDefaults({ ...given, genode: given.genode || undefined }, ['genode', 'ports']);
  const { genode } = options;
  if (words.length === 0 && !options.list) throw usageError('"depot create" needs ARCHIVE, or --list');
  if (!genode) throw usageError('--genode is required', 'name the Genode checkout with --genode DIR, or in GENODE_DIR');
  for (const other of ['updateVersions', 'dryRun', 'keepGoing', 'replace'] as const)
    refuseTogether(options, 'list', other);
  requireJobs(options.jobs);
  // A listing is the same for every user, so it also takes what it prints: <type>/<name>.
  const withUser = (word: string): string => (/^(api|src|raw|pkg)(\/[^/]*)?$/.test(word) ? `_/${word}` : word);
  const named = options.list ? (words.length > 0 ? words.map(withUser) : ['_/*']) : words;
  const { problems, ...result } = await withStore(store, options, (opened) =>
    createArchives(opened, genode, named, { ...options, fetchPort: portsOfProvider(opened, options) }),
  );
  for (const problem of problems) options.onProblem?.(problem);
  return { ...result, problems: problems.map(briefly) };
}
