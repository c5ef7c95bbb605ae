// tool/depot/create: extracts into the depot folder, then has the checkout's own builder make the binaries there.
import { join } from 'node:path';
import { type ArchivePath, formatArchiveName, parseArchiveName, typeOf } from '../archive/path.js';
import { DepotError, refuseIfAny } from '../errors/error.js';
import { runAttached } from '../host/attached.js';
import { environmentForMake } from '../recipe/make.js';
import { editedError, isEditedSinceHashed } from './edits.js';
import { type Extraction, type ExtractOptions, extract } from './extract.js';
import { goalOf, isInFolder, listsInFolder, walkGoals } from './folder-graph.js';
import { checkoutOf, depotOf, type ToolOptions } from './places.js';
import { inTurn } from './staging.js';

export interface FolderBuildOptions extends ExtractOptions {
  /** Builds the binaries again. By default as `force`. */
  readonly rebuild?: boolean | undefined;
  /** Variables for `tool/depot/build`, such as `CCACHE` and `CROSS_DEV_PREFIX`. */
  readonly buildVariables?: Readonly<Record<string, string>> | undefined;
  /** Called between the two steps, since the builder prints by itself. */
  readonly onExtracted?: ((extraction: Pick<Extraction, 'created' | 'removed'>) => void) | undefined;
}

/** The store is opened only when there is something to take in, which keeps a call with nothing to do short. */
async function keepInStore(paths: readonly ArchivePath[], options: ToolOptions): Promise<void> {
  if (paths.length === 0) return;
  const { nameInStore, takeIn, withToolStore } = await import('./take-in.js');
  await withToolStore(options, async (store) =>
    nameInStore(store, await takeIn(store, depotOf(options), paths, options), options),
  );
}

async function extractAndKeep(words: readonly string[], staging: string, options: ExtractOptions): Promise<Extraction> {
  const extraction = await extract(words, staging, options);
  await keepInStore(
    extraction.created.map(({ path }) => path),
    options,
  );
  return extraction;
}

export function extractIntoFolder(words: readonly string[], options: ExtractOptions): Promise<Extraction> {
  return inTurn(depotOf(options), 'create', options, (staging) => extractAndKeep(words, staging, options));
}

/** The words that ask for binaries, with the versions of their recipes. */
function binaryGoals(words: readonly string[], { versions }: Extraction): string[] {
  return words
    .map((word) => parseArchiveName(word))
    .filter(({ arch }) => arch !== undefined)
    .map((name) => {
      const type = name.type === 'pkg' ? 'pkg' : 'bin';
      const version = name.version ?? versions.get(`${type === 'pkg' ? 'pkg' : 'src'}/${name.name}`);
      return formatArchiveName({ ...name, type, version });
    });
}

/** Returns the bin and dbg archives that were built. */
async function buildInFolder(goals: readonly string[], options: FolderBuildOptions): Promise<ArchivePath[]> {
  if (goals.length === 0) return [];
  const { force, rebuild = force, dbg, jobs, signal } = options;
  const depot = depotOf(options);
  const graph = await walkGoals(listsInFolder(depot), goals.map(goalOf), options);
  const missing = new Set(graph.missing.map(({ path }) => path));
  const binaries = [...graph.archives, ...missing].filter((path) => typeOf(path) === 'bin' || typeOf(path) === 'dbg');
  const overwritten = binaries.filter((path) => rebuild && !missing.has(path));
  refuseIfAny(overwritten.filter((path) => isEditedSinceHashed(depot, path)).map((path) => editedError(depot, path)));

  const program = join(checkoutOf(options), 'tool/depot/build');
  const variables = { ...options.buildVariables, DEPOT_DIR: depot, REBUILD: rebuild ? '1' : '', DBG: dbg ? '1' : '' };
  const args = [...goals, ...Object.entries(variables).map((pair) => pair.join('=')), ...(jobs ? [`-j${jobs}`] : [])];
  const status = await runAttached(program, args, { env: environmentForMake(), signal });
  if (status !== 0)
    throw new DepotError('build-failed', `${program} failed (exit ${status})`, { hint: 'see its messages' });
  return binaries.filter((path) => (rebuild || missing.has(path)) && isInFolder(depot, path));
}

export function createInFolder(
  words: readonly string[],
  options: FolderBuildOptions,
): Promise<Extraction & { built: ArchivePath[] }> {
  return inTurn(depotOf(options), 'create', options, async (staging) => {
    const extraction = await extractAndKeep(words, staging, options);
    options.onExtracted?.(extraction);
    const built = await buildInFolder(binaryGoals(words, extraction), options);
    await keepInStore(built, options);
    return { ...extraction, built };
  });
}
