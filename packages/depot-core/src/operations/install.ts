import { realpathSync } from 'node:fs';
import type { InstallResult } from '../project/install.js';
import { readLockText } from '../project/lock-file.js';
import { questionOf } from '../project/requirements.js';
import type { SettingsOptions } from '../request/defaults.js';
import { requireProject } from '../request/project.js';
import { requirementsOf } from '../request/requirements.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';
import { recordedInstall } from '../store/projects.js';

export interface InstallProjectOptions extends SettingsOptions, NetworkOptions {
  /** Fails, and changes no file, if `depot.lock` is not what `depot.toml` asks for. */
  readonly frozen?: boolean | undefined;
  /** Asks no mirror. */
  readonly offline?: boolean | undefined;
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
  const { frozen, offline } = options;
  const settings = { ...transferOptions(options), frozen, offline };
  const project = await requireProject(options);
  const [requirements, text] = [await requirementsOf(project), await readLockText(project.folder)];
  return withStore(store, options, async (opened) => {
    const done = text && recordedInstall(opened, realpathSync(project.folder), questionOf(requirements, text));
    if (done) return { ...done, moved: 0, changes: [] };
    return (await import('../project/install.js')).install(opened, requirements, text, settings);
  });
}
