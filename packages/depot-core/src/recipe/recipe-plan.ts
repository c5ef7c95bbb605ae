// From the archives that a user names to the recipes that have to run, each after those that it lists.
import { faultOfElement, parseArchiveName } from '../archive/path.js';
import { matchesPattern } from '../archive/pattern.js';
import { DepotError, type Notice, type Place } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import { appendTo } from '../task/memo.js';
import { type Checkout, RECIPE_TYPES } from './checkout.js';
import { type Recipe, readRecipe, recipesListedBy } from './recipe.js';

export interface Step {
  readonly recipe: Recipe;
  /** The depot users for whom its archive is made. None if only its stated version is needed. */
  readonly users: Set<string>;
  /** The versions that the user asked for by name. */
  readonly versions: Set<string>;
}

export interface Plan {
  readonly steps: readonly Step[];
  /** Why each of the other recipes cannot be read, by its id. */
  readonly faults: ReadonlyMap<string, Notice>;
}

export interface Request {
  /** None if only the stated version is needed. */
  readonly user?: string | undefined;
  readonly id: string;
  readonly version?: string | undefined;
}

export function requestsOf(checkout: Checkout, word: string): Request[] {
  if (/[*?]/.test(word)) {
    const [user = '', ...pattern] = word.split('/');
    const isUser = !faultOfElement(user) && !/[*?]/.test(user);
    const ids = [...checkout.recipes.keys()].filter((id) => matchesPattern(`/${id}`, `/${pattern.join('/')}`));
    if (isUser && ids.length > 0) return ids.map((id) => ({ user, id }));
    throw new DepotError('missing-recipe', `no recipe matches ${word}`, {
      hint: 'start with the depot user, as in "ada/pkg/test-*"',
    });
  }
  const { user, type, name, version } = parseArchiveName(word);
  if (type === 'index' || type === 'image') {
    throw new DepotError('missing-recipe', `${word} is not made from a recipe`, {
      hint: 'name an api, src, raw or pkg archive',
    });
  }
  return [{ user, id: `${type === 'bin' || type === 'dbg' ? 'src' : type}/${name}`, version }];
}

function checkNesting(id: string, above: readonly string[], place: Place | undefined): void {
  if (above.includes(id)) {
    const chain = [...above.slice(above.indexOf(id)), id].join(' -> ');
    throw new DepotError('dependency-cycle', `recipes list one another in a cycle: ${chain}`, {
      place,
      hint: 'remove the line',
    });
  }
  if (id.startsWith('pkg/') && above.length >= LIMITS.pkgDepth) {
    throw new DepotError('pkg-too-deep', `${above[0]} nests packages deeper than the limit of ${LIMITS.pkgDepth}`, {
      hint: 'list the inner packages directly',
    });
  }
}

/** With `only`, the recipes that the named ones list are read for their versions and not made. */
export function planRecipes(checkout: Checkout, requests: readonly Request[], only = false): Plan {
  const named = new Set(requests.filter(({ user }) => user !== undefined).map(({ id }) => id));
  const steps = new Map<string, Step>();
  const faults = new Map<string, Notice>();
  const visit = (id: string, user: string | undefined, above: string[], place?: Place): void => {
    if (faults.has(id)) return;
    try {
      checkNesting(id, above, place);
      const known = steps.get(id);
      if (known && (user === undefined || known.users.has(user))) return;
      const step = known ?? { recipe: readRecipe(checkout, id, place), users: new Set(), versions: new Set() };
      if (user !== undefined) step.users.add(user);
      for (const listed of only && !named.has(id) ? [] : recipesListedBy(step.recipe)) {
        visit(listed.recipe, only ? undefined : user, [...above, id], listed.place);
      }
      steps.set(id, step);
    } catch (error) {
      if (!(error instanceof DepotError)) throw error;
      faults.set(id, error);
    }
  };
  for (const { user, id, version } of requests) {
    visit(id, user, []);
    if (version !== undefined) steps.get(id)?.versions.add(version);
  }
  // Stable, so pkgs stay after those that they list. With all apis first, hardly a src has to wait for one.
  const rank = ({ recipe }: Step): number => RECIPE_TYPES.indexOf(recipe.type);
  return { steps: [...steps.values()].sort((a, b) => rank(a) - rank(b)), faults };
}

function readIfSound(checkout: Checkout, id: string): Recipe | undefined {
  try {
    return readRecipe(checkout, id);
  } catch {
    return undefined;
  }
}

/** The recipes outside `planned` that list one of `changed`, directly or through others. Faulty ones are left out. */
export function otherDependants(
  checkout: Checkout,
  changed: readonly string[],
  planned: ReadonlySet<string>,
): string[] {
  const dependants = new Map<string, string[]>();
  for (const id of checkout.recipes.keys()) {
    const recipe = planned.has(id) ? undefined : readIfSound(checkout, id);
    for (const listed of recipe ? recipesListedBy(recipe) : []) appendTo(dependants, listed.recipe, id);
  }
  const stale = new Set(changed);
  for (const id of stale) for (const dependant of dependants.get(id) ?? []) stale.add(dependant);
  return [...stale].slice(changed.length).sort();
}
