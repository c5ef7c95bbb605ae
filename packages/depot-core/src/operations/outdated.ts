import type { Notice } from '../errors/error.js';
import { changesBetween, type VersionChange } from '../project/changes.js';
import { gather } from '../project/gather.js';
import type { PassedOver } from '../project/newest-usable.js';
import { requireLock } from '../project/reader.js';
import { type Standing, standingOf } from '../project/standing.js';
import { heldBack } from '../project/update.js';
import type { SettingsOptions } from '../request/defaults.js';
import { requireProject } from '../request/project.js';
import { requirementsOf } from '../request/requirements.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';
import { isFirstSight } from '../task/memo.js';

export interface FindOutdatedOptions extends SettingsOptions, NetworkOptions {}

export interface Outdated extends Standing {
  /** What an update would change in the lock file. */
  readonly changes: readonly VersionChange[];
  /** The bytes that it would download. */
  readonly download: number;
  /** Newer versions that it would not take, since `depot.toml` names a version. */
  readonly held: readonly VersionChange[];
  /** Newer versions that cannot be taken, since they lack a part such as the binaries for an arch of the project. */
  readonly passedOver: readonly PassedOver[];
  /** Why an update would leave packages as they are locked. Each also goes to `onProblem`. */
  readonly failures: readonly Notice[];
}

/**
 * Asks a project's providers what is newer than its lock file. It fetches no package.
 * @example
 * await initProject('store', ['ada/pkg/greeter'], { board: 'linux', folder: 'my-system' });
 * await installProject('store', { settingsFrom: 'my-system' });
 * const { changes, download } = await findOutdated('store', { settingsFrom: 'my-system' });
 */
export async function findOutdated(store: StoreRef, options: FindOutdatedOptions = {}): Promise<Outdated> {
  // The providers are asked three times, and the result has fields for what these warnings say.
  const warned = new Set<string>();
  const onWarning = (warning: Notice): void => {
    const isInResult = ['withdrawn-archive', 'replaced-archive', 'version-unknown'].includes(warning.code);
    if (!isInResult && isFirstSight(warned, warning.message)) options.onWarning?.(warning);
  };
  const settings = { ...transferOptions(options), onWarning, dryRun: true, withoutUrns: true };
  const project = await requireProject(options);
  const requirements = await requirementsOf(project);
  const lock = await requireLock(project, requirements.sources);
  return withStore(store, options, async (opened) => {
    const {
      archives,
      download,
      passedOver = [],
      failures = [],
    } = await gather(opened, requirements, lock, { ...settings, mayMove: () => true });
    const changes = changesBetween(lock, archives);
    const held = await heldBack(opened, requirements, lock, settings);
    for (const failure of failures) options.onProblem?.(failure);
    return {
      changes,
      download,
      held,
      passedOver,
      failures,
      ...(await standingOf(opened, requirements, lock, settings)),
    };
  });
}
