import { briefly, type Fault } from '../errors/error.js';
import { type CreateOptions, type Creation, createArchives } from '../recipe/create.js';
import { requireJobs, requireOption } from '../request/options.js';
import { type StoreRef, withStore } from '../request/store.js';

export type CreateFromRecipesOptions = CreateOptions;

export interface CreateResult extends Omit<Creation, 'problems'> {
  /** If there are any, nothing was changed. */
  readonly problems: readonly Fault[];
}

/**
 * Makes api, src, raw and pkg archives from the recipes of a Genode checkout, with all that they depend on.
 * @example
 * const { archives } = await createFromRecipes('store', ['ada/src/hello'], { genode: 'genode', updateVersions: true });
 */
export async function createFromRecipes(
  store: StoreRef,
  words: readonly string[],
  options: CreateFromRecipesOptions,
): Promise<CreateResult> {
  requireOption(options, 'genode');
  requireJobs(options.jobs);
  const { problems, ...result } = await withStore(store, options, (opened) => createArchives(opened, words, options));
  for (const problem of problems) options.onProblem?.(problem);
  return { ...result, problems: problems.map(briefly) };
}
