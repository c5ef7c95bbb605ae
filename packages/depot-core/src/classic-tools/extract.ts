// Runs recipes into a depot folder: all of them, or none. A folder that was edited by hand is never overwritten.
import * as fs from 'node:fs';
import { join, resolve } from 'node:path';
import { type ArchivePath, counterpart, faultOfElement, partsOf, typeOf } from '../archive/path.js';
import { DepotError, refuseIfAny, usageError } from '../errors/error.js';
import { runAttached } from '../host/attached.js';
import { type Checkout, foldersIn, openCheckout } from '../recipe/checkout.js';
import { problemsIn, extract as runWork, type Work, workFor } from '../recipe/create.js';
import type { Outcome } from '../recipe/extraction.js';
import { removeScratch } from '../recipe/folders.js';
import { hashFileOf, hashOfArchive, statedHash, writeHash } from '../recipe/hash-files.js';
import { environmentForMake } from '../recipe/make.js';
import { requireWritableHashFiles, rewriteHashFiles } from '../recipe/recipe.js';
import { type Request, requestsOf } from '../recipe/recipe-plan.js';
import { taskOf } from '../task/task.js';
import { editedError, isEditedSinceHashed, shapeOf } from './edits.js';
import { isInFolder } from './folder-graph.js';
import { checkoutOf, depotOf, type ToolOptions } from './places.js';
import { copyArchive, putInPlace } from './staging.js';

export interface ExtractOptions extends ToolOptions {
  /** Runs a recipe even if the folder has the version that it states. */
  readonly force?: boolean | undefined;
  /** Rewrites outdated hash files, where otherwise they are an error. */
  readonly updateVersions?: boolean | undefined;
  /** What new versions are named after, in place of today's date. */
  readonly versionCmd?: string | undefined;
  /** Runs the checkout's `prepare_port` for the ports that are missing. */
  readonly preparePorts?: boolean | undefined;
  readonly jobs?: number | undefined;
}

export interface Extracted {
  readonly path: ArchivePath;
  readonly isNewVersion: boolean;
}

export interface Extraction {
  /** What the folder did not have, or had with other content. */
  readonly created: readonly Extracted[];
  /** Binaries of an earlier src archive of the same version. */
  readonly removed: readonly ArchivePath[];
  /** The version of each recipe, by its id. */
  readonly versions: ReadonlyMap<string, string>;
}

function planExtraction(checkout: Checkout, words: readonly string[], options: ExtractOptions): Work {
  const has = ({ user, id, version }: Request): boolean =>
    version !== undefined && fs.existsSync(join(depotOf(options), `${user}/${id}/${version}`));
  const requests = words.flatMap((word) => requestsOf(checkout, word)).filter((request) => !has(request));
  const { jobs, updateVersions, versionCmd: versionStem } = options;
  const work = workFor(checkout, requests, { ...taskOf(options), jobs, updateVersions, versionStem });
  for (const { recipe, users } of options.force ? [] : work.plan.steps)
    for (const user of users) if (has({ user, id: recipe.id, version: recipe.stated?.version })) users.delete(user);
  return work;
}

/** Runs the recipes, and stages each archive that the folder does not have as it is. Returns their hashes. */
async function stage(
  work: Work,
  depot: string,
  staging: string,
): Promise<{ outcome: Outcome; hashes: Map<ArchivePath, string> }> {
  const hashes = new Map<ArchivePath, string>();
  const outcome = await runWork(work, async ({ path, hash, folder }) => {
    const place = join(depot, path);
    if (isInFolder(depot, path)) {
      const present = hashOfArchive(path, place);
      const fresh = typeOf(path) === 'pkg' ? hashOfArchive(path, folder) : hash;
      if (present === fresh && shapeOf(place) === shapeOf(folder)) {
        if (statedHash(depot, path) !== hash) writeHash(depot, path, hash);
        return;
      }
      // The folder of a pkg whose recipe names the user outright does not give the recipe's hash. Then times have to tell.
      const isAsHashed = fresh === hash ? present === statedHash(depot, path) : statedHash(depot, path) !== '';
      if (!isAsHashed || isEditedSinceHashed(depot, path)) throw editedError(depot, path);
    }
    removeScratch(join(staging, path));
    copyArchive(folder, join(staging, path));
    hashes.set(path, hash);
  });
  return { outcome, hashes };
}

async function preparePorts({ folder }: Checkout, ports: readonly string[], options: ExtractOptions): Promise<void> {
  const program = join(folder, 'tool/ports/prepare_port');
  const status = await runAttached(program, ports, { env: environmentForMake(), signal: options.signal });
  if (status !== 0)
    throw new DepotError('tool-failed', `${program} failed (exit ${status})`, { hint: 'see its messages' });
}

/** The bin and dbg archives that were built from what the folder had under this src archive's name. */
function binariesOf(depot: string, src: ArchivePath): ArchivePath[] {
  return (['bin', 'dbg'] as const)
    .flatMap((type) => foldersIn(join(depot, partsOf(src).user, type)).map((arch) => counterpart(src, type, arch)))
    .filter((path) => isInFolder(depot, path));
}

/** The caller has the folder's turn. */
export async function extract(words: readonly string[], staging: string, options: ExtractOptions): Promise<Extraction> {
  const depot = depotOf(options);
  const checkout = openCheckout(
    checkoutOf(options),
    [],
    options.repositories?.map((path) => resolve(path)),
  );
  const stem = options.versionCmd;
  if (stem !== undefined && (faultOfElement(stem) || stem.includes('$')))
    throw usageError(
      `VERSION_CMD has to be a version, not "${stem}"`,
      'let the shell run a command: VERSION_CMD=$(git describe)',
    );
  const work = planExtraction(checkout, words, options);
  let { outcome, hashes } = await stage(work, depot, staging);
  if (options.preparePorts && outcome.ports.size > 0) {
    await preparePorts(checkout, [...outcome.ports.keys()].sort(), options);
    ({ outcome, hashes } = await stage(work, depot, staging));
  }

  const { outdated, versions } = outcome;
  const renewed = new Set(outdated.map(({ recipe }) => recipe));
  const created = [...hashes.keys()].map((path) => {
    const { type, name } = partsOf(path);
    return { path, isNewVersion: renewed.has(`${type}/${name}`) };
  });
  // Two branches can arrive at one version, and the binaries of the other one must not pass for up to date.
  const removed = created
    .filter(({ path, isNewVersion }) => typeOf(path) === 'src' && (isNewVersion || isInFolder(depot, path)))
    .flatMap(({ path }) => binariesOf(depot, path));
  const edited = removed.filter((path) => isEditedSinceHashed(depot, path)).map((path) => editedError(depot, path));
  refuseIfAny([...problemsIn(work, outcome, 'UPDATE_VERSIONS=1'), ...edited]);

  requireWritableHashFiles(outdated);
  for (const path of removed) for (const place of [join(depot, path), hashFileOf(depot, path)]) removeScratch(place);
  for (const [path, hash] of hashes) {
    await putInPlace(depot, path, join(staging, path));
    writeHash(depot, path, hash);
  }
  rewriteHashFiles(outdated);
  return { created, removed, versions };
}
