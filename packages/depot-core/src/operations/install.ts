import { usageError } from '../errors/error.js';
import type { InstallResult } from '../project/install.js';
import { type InstallOptions, installEdited } from '../request/install.js';
import type { StoreRef } from '../request/store.js';

export interface InstallProjectOptions extends InstallOptions {
  /** Adds these to `packages` in `depot.toml`. If one cannot be installed, no file changes. */
  readonly packages?: readonly string[] | undefined;
  /** Fails, and changes no file, if `depot.lock` is not what `depot.toml` asks for. */
  readonly frozen?: boolean | undefined;
  /** Also fetches the src and api archives of all binaries. They are no part of the closure. */
  readonly source?: boolean | undefined;
}

export type Installed = InstallResult;

/**
 * Makes the store hold what a project has locked, and locks what is not locked yet. It binds no name.
 * The project is the one in `settingsFrom`, or else in the working folder, or above that.
 * @example
 * await initProject('store', ['ada/pkg/greeter'], { board: 'linux', folder: 'my-system' });
 * const { urn } = await installProject('store', { settingsFrom: 'my-system' });
 */
export async function installProject(store: StoreRef, options: InstallProjectOptions = {}): Promise<Installed> {
  const { packages = [] } = options;
  if (packages.length === 0) return installEdited(store, options);
  if (options.frozen) throw usageError('--frozen changes no file, so it cannot add a package', 'leave out --frozen');
  const { withPackages } = await import('../project/packages.js');
  return installEdited(store, options, (project) => withPackages(project, packages));
}
