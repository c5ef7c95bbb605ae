// What install, uninstall and a bare lock share.
import { realpathSync } from 'node:fs';
import type { InstallResult } from '../project/install.js';
import { readLock, readLockText } from '../project/lock-file.js';
import type { Project } from '../project/project-file.js';
import { questionOf } from '../project/requirements.js';
import { keepArchivesBeside, recordedInstall } from '../store/projects.js';
import type { Store } from '../store/store.js';
import type { SettingsOptions } from './defaults.js';
import { requireProject } from './project.js';
import { requirementsOf } from './requirements.js';
import { type StoreRef, withStore } from './store.js';
import { type NetworkOptions, transferOptions } from './transfer.js';

export interface InstallOptions extends SettingsOptions, NetworkOptions {
  /** Asks no mirror. */
  readonly offline?: boolean | undefined;
}

/** `edit` gives the project as it is to be. Its depot.toml is then written together with the lock file. */
export async function installEdited(
  store: StoreRef,
  options: InstallOptions & {
    readonly frozen?: boolean | undefined;
    readonly source?: boolean | undefined;
    readonly packages?: readonly string[] | undefined;
  },
  edit?: (project: Project) => Project,
): Promise<InstallResult> {
  const { frozen, offline, packages } = options;
  const settings = { ...transferOptions(options), frozen, offline, packages };
  const found = await requireProject(options);
  const project = edit?.(found) ?? found;
  const [requirements, text] = [await requirementsOf(project), await readLockText(project.folder)];
  const installArchives = async (opened: Store): Promise<InstallResult> => {
    const done = text && !edit && recordedInstall(opened, realpathSync(project.folder), questionOf(requirements, text));
    if (done) return { ...done, moved: 0, changes: [] };
    const { install } = await import('../project/install.js');
    return install(opened, requirements, { text, projectText: found.text }, settings);
  };
  return withStore(store, options, async (opened) => {
    const installed = await installArchives(opened);
    const takesPorts = project.providers.some(({ ports }) => ports);
    const lock = options.source || takesPorts ? await readLock(project.folder) : undefined;
    if (lock && takesPorts) {
      const ports = await (await import('../project/locked-ports.js')).fetchLockedPorts(
        opened,
        project,
        lock,
        settings,
      );
      await keepArchivesBeside(opened, project.folder, 'ports', ports, options);
    }
    if (!lock || !options.source) return installed;
    const { told, moved, failures } = await (await import('./locked-sources.js')).installSources(
      opened,
      project,
      lock,
      settings,
    );
    for (const failure of failures) options.onProblem?.(failure);
    return { ...installed, moved: installed.moved + moved, sources: told.length };
  });
}
