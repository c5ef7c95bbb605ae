// What a Genode checkout knows of Sculpt: its run script, its repositories and the versions of its recipes.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { DepotError } from '../../errors/error.js';
import { readTextFile } from '../../host/text-file.js';
import { checkoutFile } from '../checkout.js';

export const SCULPT_RUN = 'repos/gems/run/sculpt.run';
export const RUN_TOOL = 'tool/run/run';

export interface SculptCheckout {
  /** Absolute. */
  readonly folder: string;
  /** The names of the folders in `repos`, sorted. */
  readonly repositories: readonly string[];
  /** The text of sculpt.run. */
  readonly script: string;
}

export async function openCheckout(genode: string | undefined): Promise<SculptCheckout> {
  const folder = join(checkoutFile({ genode }, 'repos'), '..');
  const file = join(folder, SCULPT_RUN);
  const script = existsSync(file) ? await readTextFile(file) : undefined;
  if (!script?.includes('.sculpt')) {
    const cause = script === undefined ? `it has no ${SCULPT_RUN}` : 'its sculpt.run reads no .sculpt files';
    throw new DepotError('unsupported-release', `Sculpt cannot be made from ${genode}: ${cause}`, {
      hint: 'give --genode a whole checkout of Genode 22.02 or later',
    });
  }
  checkoutFile({ genode }, RUN_TOOL);
  return { folder, repositories: readdirSync(join(folder, 'repos')).sort(), script };
}

/** Where each repository has `path`, if it does. */
export function inRepositories({ folder, repositories }: SculptCheckout, path: string): string[] {
  return repositories.map((name) => join(folder, 'repos', name, path)).filter(existsSync);
}

/** The version that the run tool means by an archive without one. */
export async function recipeVersion(checkout: SculptCheckout, type: string, name: string): Promise<string | undefined> {
  const [hash] = inRepositories(checkout, `recipes/${type}/${name}/hash`);
  return hash && (await readTextFile(hash)).match(/\S+/)?.[0];
}
