// Runs planned recipes in parallel. A failure stops nothing, so that one run finds all that is wrong.
import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ArchivePath, parseArchivePath } from '../archive/path.js';
import type { Port } from '../archive/provenance.js';
import { DepotError, type Notice, waysOut } from '../errors/error.js';
import { appendTo } from '../task/memo.js';
import { mapConcurrently, startStep } from '../task/task.js';
import { byText } from '../text/order.js';
import { assignUser, completeAndHash, copyPkgFiles } from './archive-folder.js';
import type { Checkout } from './checkout.js';
import { removeScratch } from './folders.js';
import { nextVersion } from './hash.js';
import { type MakeOptions, makeContent, portsUsedIn } from './make.js';
import { type OutdatedRecipe, recipesListedBy } from './recipe.js';
import type { Plan, Step } from './recipe-plan.js';

export interface Outcome {
  readonly outdated: OutdatedRecipe[];
  /** For each port that is not prepared, the recipes that need it. */
  readonly ports: Map<string, string[]>;
  /** Why recipes failed, by their ids. */
  readonly problems: Map<string, Notice>;
  /** The version of each recipe. One that failed has none, nor has one that lists it. */
  readonly versions: Map<string, string>;
}

export interface ExtractionOptions extends MakeOptions {
  readonly jobs: number;
  /** Leaves out a recipe whose hash file is outdated, and those that list it. */
  readonly skipOutdated?: boolean | undefined;
  /** What new versions are named after, in place of today's date. */
  readonly versionStem?: string | undefined;
}

export interface Extracted {
  readonly path: ArchivePath;
  readonly hash: string;
  /** It is removed once the receiver is done. */
  readonly folder: string;
  /** The ports that it was made with. */
  readonly ports: readonly Port[];
}

/** Gets each archive, and what has been found wrong so far. */
export type Receiver = (archive: Extracted, outcome: Outcome) => Promise<void>;

interface Run {
  readonly checkout: Checkout;
  readonly task: ExtractionOptions;
  readonly receive: Receiver;
  readonly now: Date;
  readonly outcome: Outcome;
}

function takeStatedVersion({ recipe }: Step, run: Run): void {
  if (!recipe.stated) {
    throw new DepotError('bad-recipe', `the recipe ${recipe.id} has no version yet`, {
      ...waysOut('name it too', 'leave out --only'),
    });
  }
  run.outcome.versions.set(recipe.id, recipe.stated.version);
}

function settleVersion({ recipe, versions: asked }: Step, hash: string, run: Run): string | undefined {
  const { id, stated } = recipe;
  const version =
    stated?.hash === hash ? stated.version : nextVersion(stated?.version, run.task.versionStem ?? run.now);
  const other = [...asked].find((wanted) => wanted !== version);
  if (other !== undefined) {
    throw new DepotError('wrong-version', `the recipe ${id} gives the version ${version}, not ${other}`, {
      hint: 'leave out the version, or check out the sources that have it',
    });
  }
  if (version !== stated?.version) {
    const file = join(recipe.folder, 'hash');
    run.outcome.outdated.push({ recipe: id, file, from: stated?.version ?? null, to: version, hash });
    if (run.task.skipOutdated) return undefined;
  }
  run.outcome.versions.set(id, version);
  return version;
}

async function extract(step: Step, folder: string, run: Run): Promise<void> {
  const { recipe } = step;
  const { outcome, task } = run;
  const { versions } = outcome;
  mkdirSync(folder);
  if (recipe.type === 'pkg') await copyPkgFiles(recipe, folder, task);
  else {
    const failure = await makeContent(run.checkout, recipe, folder, task);
    if (failure) {
      if ('problem' in failure) outcome.problems.set(recipe.id, failure.problem);
      else for (const port of failure.ports) appendTo(outcome.ports, port, recipe.id);
      return;
    }
  }
  // Without the versions of all that it lists, its hash cannot be judged.
  if (!recipesListedBy(recipe).every((entry) => versions.has(entry.recipe))) return;
  const hash = completeAndHash(recipe, folder, versions);
  const version = settleVersion(step, hash, run);
  if (version === undefined) return;
  const ports = portsUsedIn(folder);
  for (const user of step.users) {
    assignUser(recipe, folder, versions, user);
    await run.receive({ path: parseArchivePath(`${user}/${recipe.id}/${version}`), hash, folder, ports }, outcome);
  }
}

export async function runRecipes(
  checkout: Checkout,
  { steps, faults }: Plan,
  task: ExtractionOptions,
  receive: Receiver,
): Promise<Outcome> {
  const outcome: Outcome = { outdated: [], ports: new Map(), problems: new Map(faults), versions: new Map() };
  const run: Run = { checkout, task, receive, outcome, now: new Date() };
  const count = startStep(task, 'creating', 'recipes', steps.length);
  let scratch: string | undefined;
  // Made on demand, since a depot folder that is up to date needs only the stated versions.
  const folderFor = (number: number): string => {
    scratch ??= realpathSync(mkdtempSync(join(tmpdir(), 'depot-create-')));
    return join(scratch, String(number));
  };
  const started = new Map<string, Promise<void>>();
  // Removing takes as long as making, so the next recipe does not wait for it. What fails here is removed in the end.
  const removals: Promise<void>[] = [];
  const removeSoon = (folder: string): void => void removals.push(rm(folder, { recursive: true }).catch(() => {}));
  const perform = async (step: Step, number: number): Promise<void> => {
    await Promise.all(recipesListedBy(step.recipe).map(({ recipe }) => started.get(recipe)));
    try {
      if (step.users.size === 0) takeStatedVersion(step, run);
      else await extract(step, folderFor(number), run).finally(() => removeSoon(folderFor(number)));
    } catch (error) {
      if (!(error instanceof DepotError)) throw error;
      outcome.problems.set(step.recipe.id, error);
      outcome.versions.delete(step.recipe.id);
    }
    count();
  };
  try {
    await mapConcurrently(steps, task.jobs, (step, number) => {
      const done = perform(step, number);
      started.set(step.recipe.id, done);
      return done;
    });
  } finally {
    await Promise.all(removals);
    if (scratch) removeScratch(scratch);
  }
  outcome.outdated.sort((a, b) => byText(a.recipe, b.recipe));
  return outcome;
}
