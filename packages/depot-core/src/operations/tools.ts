import { resolve } from 'node:path';
import { buildConfLine } from '../classic-tools/build-conf.js';
import { checkoutAround } from '../classic-tools/places.js';
import { includeFileIn, writeToolFiles } from '../classic-tools/scripts.js';
import { type SettingsOptions, withDefaults } from '../request/defaults.js';
import { requireOption } from '../request/options.js';

export interface WriteToolsOptions extends SettingsOptions {
  readonly to: string;
  /** The checkout that the tools work on when their caller names none. By default the one that `to` is in. */
  readonly genode?: string | undefined;
}

export interface WrittenTools {
  /** Absolute paths. The last is the include file for Genode's run tool. */
  readonly files: readonly string[];
  /** The line for `etc/build.conf` that names the include file, quoted for make and the shell. */
  readonly buildConf: string;
}

/**
 * Writes stand-ins for `dependencies`, `download`, `publish`, `extract` and `create` of Genode's tool/depot, and
 * `depot.inc` for its run tool. It overwrites only what it wrote before.
 * @example
 * const { files } = await writeTools({ to: 'tools' });
 */
export async function writeTools(given: WriteToolsOptions): Promise<WrittenTools> {
  const folder = resolve(requireOption(given, 'to'));
  const buildConf = buildConfLine(includeFileIn(folder));
  const genode = given.genode ?? checkoutAround(folder) ?? (await withDefaults(given, ['genode'])).genode;
  return { files: writeToolFiles(folder, { GENODE_DIR: genode && resolve(genode) }), buildConf };
}
