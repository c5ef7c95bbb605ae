// Runs planned recipes in parallel. A failure stops nothing, so that one run finds all that is wrong.
import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ArchivePath, parseArchivePath } from '../archive/path.js';
import { DepotError, type Notice } from '../errors/error.js';
import { appendTo } from '../task/memo.js';
import { mapConcurrently, startStep, type Task } from '../task/task.js';
import { byText } from '../text/order.js';
import { assignUser, completeAndHash, copyPkgFiles } from './archive-folder.js';
import type { Checkout } from './checkout.js';
import { removeScratch } from './folders.js';
import { nextVersion } from './hash.js';
import { makeContent } from './make.js';
import { recipesListedBy } from './recipe.js';
import type { Step } from './recipe-plan.js';

export interface OutdatedRecipe {
  /** `<type>/<name>` */
  readonly recipe: string;
  /** Its hash file. */
  readonly file: string;
  /** The version that the file states, if it states one. */
  readonly from: string | null;
  readonly to: string;
  readonly hash: string;
}

export interface Outcome {
  readonly outdated: OutdatedRecipe[];
  /** For each port that is not prepared, the recipes that need it. */
  readonly ports: Map<string, string[]>;
  readonly problems: Notice[];
}

/** Gets each archive's folder, which is removed afterwards, and what has been found wrong so far. */
export type Receiver = (
  archive: { readonly path: ArchivePath; readonly hash: string; readonly folder: string },
  outcome: Outcome,
) => Promise<void>;

interface Run {
  readonly checkout: Checkout;
  readonly task: Task;
  readonly receive: Receiver;
  readonly now: Date;
  readonly outcome: Outcome;
  /** A recipe that failed has none. */
  readonly versions: Map<string, string>;
}

function takeStatedVersion({ recipe }: Step, run: Run): void {
  if (!recipe.stated) {
    throw new DepotError('bad-recipe', `the recipe ${recipe.id} has no version yet`, {
      hint: 'name it too, or leave out --only',
    });
  }
  run.versions.set(recipe.id, recipe.stated.version);
}

function settleVersion({ recipe, versions: asked }: Step, hash: string, run: Run): string {
  const { id, stated } = recipe;
  const version = stated?.hash === hash ? stated.version : nextVersion(stated?.version, run.now);
  run.versions.set(id, version);
  if (version !== stated?.version) {
    const file = join(recipe.folder, 'hash');
    run.outcome.outdated.push({ recipe: id, file, from: stated?.version ?? null, to: version, hash });
  }
  const other = [...asked].find((wanted) => wanted !== version);
  if (other === undefined) return version;
  throw new DepotError('wrong-version', `the recipe ${id} gives the version ${version}, not ${other}`, {
    hint: 'leave out the version, or check out the sources that have it',
  });
}

async function extract(step: Step, folder: string, run: Run): Promise<void> {
  const { recipe } = step;
  const { outcome, versions, task } = run;
  if (recipe.type === 'pkg') await copyPkgFiles(recipe, folder, task);
  else {
    const failure = await makeContent(run.checkout, recipe, folder, task);
    if (failure) {
      if ('problem' in failure) outcome.problems.push(failure.problem);
      else for (const port of failure.ports) appendTo(outcome.ports, port, recipe.id);
      return;
    }
  }
  // Without the versions of all that it lists, its hash cannot be judged.
  if (!recipesListedBy(recipe).every((listed) => versions.has(listed.recipe))) return;
  const hash = completeAndHash(recipe, folder, versions);
  const version = settleVersion(step, hash, run);
  for (const user of step.users) {
    assignUser(recipe, folder, versions, user);
    await run.receive({ path: parseArchivePath(`${user}/${recipe.id}/${version}`), hash, folder }, outcome);
  }
}

export async function runRecipes(
  checkout: Checkout,
  steps: readonly Step[],
  task: Task & { readonly jobs: number },
  receive: Receiver,
): Promise<Outcome> {
  const outcome: Outcome = { outdated: [], ports: new Map(), problems: [] };
  const run: Run = { checkout, task, receive, outcome, now: new Date(), versions: new Map() };
  const count = startStep(task, 'creating', 'recipes', steps.length);
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'depot-create-')));
  const started = new Map<string, Promise<void>>();
  const perform = async (step: Step, folder: string): Promise<void> => {
    await Promise.all(recipesListedBy(step.recipe).map((listed) => started.get(listed.recipe)));
    mkdirSync(folder);
    try {
      if (step.users.size === 0) takeStatedVersion(step, run);
      else await extract(step, folder, run);
    } catch (error) {
      if (!(error instanceof DepotError)) throw error;
      outcome.problems.push(error);
    }
    removeScratch(folder);
    count();
  };
  try {
    await mapConcurrently(steps, task.jobs, (step, number) => {
      const done = perform(step, join(scratch, String(number)));
      started.set(step.recipe.id, done);
      return done;
    });
  } finally {
    removeScratch(scratch);
  }
  outcome.outdated.sort((a, b) => byText(a.recipe, b.recipe));
  return outcome;
}
