import { changesBetween, type VersionChange } from '../project/changes.js';
import { gather } from '../project/gather.js';
import { requireLock } from '../project/reader.js';
import { heldBack } from '../project/update.js';
import type { SettingsOptions } from '../request/defaults.js';
import { requireProject } from '../request/project.js';
import { requirementsOf } from '../request/requirements.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface FindOutdatedOptions extends SettingsOptions, NetworkOptions {}

export interface Outdated {
  /** What an update would change in the lock file. */
  readonly changes: readonly VersionChange[];
  /** The bytes that it would download. */
  readonly download: number;
  /** Newer versions that it would not take, since `depot.toml` names a version. */
  readonly held: readonly VersionChange[];
}

/**
 * Asks a project's providers what is newer than its lock file. It fetches no package.
 * @example
 * await initProject('store', ['ada/pkg/greeter'], { board: 'linux', folder: 'my-system' });
 * await installProject('store', { settingsFrom: 'my-system' });
 * const { changes, download } = await findOutdated('store', { settingsFrom: 'my-system' });
 */
export async function findOutdated(store: StoreRef, options: FindOutdatedOptions = {}): Promise<Outdated> {
  const settings = { ...transferOptions(options), dryRun: true };
  const project = await requireProject(options);
  const [requirements, lock] = [await requirementsOf(project), await requireLock(project)];
  return withStore(store, options, async (opened) => {
    const { archives, download } = await gather(opened, requirements, lock, { ...settings, mayMove: () => true });
    const changes = changesBetween(lock, archives);
    return { changes, download, held: await heldBack(opened, requirements, lock, settings) };
  });
}
