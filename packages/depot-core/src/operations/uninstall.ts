import { usageError } from '../errors/error.js';
import type { InstallResult } from '../project/install.js';
import { withoutPackages } from '../project/packages.js';
import { type InstallOptions, installEdited } from '../request/install.js';
import type { StoreRef } from '../request/store.js';

export interface UninstallPackagesOptions extends InstallOptions {}

/**
 * Takes packages out of a project's `depot.toml`, and what only they need out of its lock file. Both files change, or
 * neither. The other packages keep their versions.
 * @example
 * await initProject('store', ['ada/pkg/greeter'], { board: 'linux', folder: 'my-system' });
 * const { changes } = await uninstallPackages('store', ['greeter'], { settingsFrom: 'my-system' });
 */
export async function uninstallPackages(
  store: StoreRef,
  packages: readonly string[],
  options: UninstallPackagesOptions = {},
): Promise<InstallResult> {
  if (packages.length === 0) throw usageError('"depot uninstall" needs PKG');
  return installEdited(store, options, (project) => withoutPackages(project, packages));
}
