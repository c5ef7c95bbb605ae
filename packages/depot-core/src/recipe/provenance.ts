// The ports of archives that nobody has recorded any for, read from the recipes of the user's checkout.
import { mkdirSync, mkdtempSync, realpathSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ArchivePath, partsOf } from '../archive/path.js';
import { type Port, sourceOf } from '../archive/provenance.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { findProgram } from '../host/programs.js';
import { mapConcurrently, type Task } from '../task/task.js';
import { type Checkout, openCheckout } from './checkout.js';
import { readListFile, removeScratch } from './folders.js';
import { MAKE, probePorts } from './make.js';
import { readRecipe } from './recipe.js';

const PROBES_AT_ONCE = 4;

/** A recipe of another version may have another port, so it tells nothing. */
async function portsOf(
  checkout: Checkout,
  source: ArchivePath,
  folder: string,
  task: Task,
): Promise<Port[] | undefined> {
  const { type, name, version } = partsOf(source);
  if (type === 'pkg' || !checkout.recipes.has(`${type}/${name}`)) return undefined;
  const recipe = readRecipe(checkout, `${type}/${name}`);
  if (recipe.stated?.version !== version) return undefined;
  // Most recipes can be judged without make.
  if (!/port_dir|^\W*s?include\s/m.test(readListFile(join(recipe.folder, 'content.mk')) ?? '')) return [];
  mkdirSync(folder);
  return probePorts(checkout, recipe, folder, task);
}

/** For each of the archives, its ports if the checkout has its recipe at that version. */
export async function portsInCheckout(
  genode: string,
  paths: readonly ArchivePath[],
  task: Task,
): Promise<Map<ArchivePath, Port[] | undefined>> {
  if (paths.length === 0 || !findProgram(MAKE.program)) return new Map();
  const checkout = openCheckout(genode);
  const sources = [...new Set(paths.map(sourceOf))];
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'depot-ports-')));
  try {
    const ports = await mapConcurrently(sources, PROBES_AT_ONCE, (source, number) =>
      portsOf(checkout, source, join(scratch, String(number)), task).catch(ignoreRecoverable),
    );
    return new Map(paths.map((path) => [path, ports[sources.indexOf(sourceOf(path))]]));
  } finally {
    removeScratch(scratch);
  }
}
