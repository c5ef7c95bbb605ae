// What a run of recipes has found wrong, as messages and as the state of each recipe.
import type { Detail, Notice } from '../errors/error.js';
import { byText } from '../text/order.js';
import type { Checkout } from './checkout.js';
import type { Outcome } from './extraction.js';
import type { OutdatedRecipe } from './recipe.js';
import type { Plan } from './recipe-plan.js';

export function portsProblem({ folder }: Checkout, ports: Outcome['ports']): Notice {
  const names = [...ports.keys()].sort();
  return {
    code: 'missing-ports',
    message: names.length === 1 ? 'a port is not prepared' : `${names.length} ports are not prepared`,
    details: names.map((name): Detail => [name, `for ${ports.get(name)?.sort().join(', ')}`]),
    hint: `run ${folder}/tool/ports/prepare_port ${names.join(' ')}`,
  };
}

/** `option` is how the caller's user asks for new versions. */
export function outdatedProblem(outdated: readonly OutdatedRecipe[], option: string): Notice {
  return {
    code: 'outdated-hash',
    message: outdated.length === 1 ? 'a hash file is out of date' : `${outdated.length} hash files are out of date`,
    details: outdated.map(({ recipe, file, to, hash }): Detail => [recipe, `${file} should say "${to} ${hash}"`]),
    hint: `rewrite them with ${option}`,
  };
}

export interface RecipeState {
  /** `<type>/<name>` */
  readonly recipe: string;
  /** What its hash file states. */
  readonly version: string | null;
  /** A `blocked` recipe lists one that cannot be made, so its own hash cannot be judged. */
  readonly state: 'current' | 'outdated' | 'new' | 'needs-port' | 'blocked' | 'faulty';
  /** The ports that it needs itself, and that are not prepared. */
  readonly ports: readonly string[];
  /** Why it is faulty. */
  readonly fault?: string | undefined;
}

export function statesOf({ steps, faults }: Plan, { ports, problems, outdated, versions }: Outcome): RecipeState[] {
  const stale = new Set(outdated.map(({ recipe }) => recipe));
  const stateOf = (recipe: string, version: string | null): RecipeState => {
    const needed = [...ports].flatMap(([port, recipes]) => (recipes.includes(recipe) ? port : [])).sort();
    const fault = problems.get(recipe)?.message;
    const common = { recipe, version, ports: needed };
    if (fault !== undefined) return { ...common, state: 'faulty', fault };
    if (needed.length > 0) return { ...common, state: 'needs-port' };
    if (stale.has(recipe)) return { ...common, state: version === null ? 'new' : 'outdated' };
    return { ...common, state: versions.has(recipe) ? 'current' : 'blocked' };
  };
  const run = steps.filter(({ recipe, users }) => users.size > 0 && !faults.has(recipe.id));
  return [
    ...run.map(({ recipe }) => stateOf(recipe.id, recipe.stated?.version ?? null)),
    ...[...faults.keys()].map((recipe) => stateOf(recipe, null)),
  ].sort((a, b) => byText(a.recipe, b.recipe));
}
