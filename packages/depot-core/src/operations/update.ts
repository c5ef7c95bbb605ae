import { writeClosure } from '../archive/closure.js';
import type { Notice } from '../errors/error.js';
import { changesBetween, type VersionChange } from '../project/changes.js';
import { commitLock } from '../project/commit.js';
import { gather } from '../project/gather.js';
import type { PassedOver } from '../project/newest-usable.js';
import { lockToUpdate, movingOf } from '../project/update.js';
import type { SettingsOptions } from '../request/defaults.js';
import { requireProject } from '../request/project.js';
import { requirementsOf } from '../request/requirements.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface UpdateProjectOptions extends SettingsOptions, NetworkOptions {
  /** Fetches no package and changes no file, and reports what would happen. */
  readonly dryRun?: boolean | undefined;
  /** Takes the newest versions that the store has, and asks no mirror. */
  readonly offline?: boolean | undefined;
  /** Also takes other content that a provider has published under a locked name. */
  readonly replace?: boolean | undefined;
}

export interface UpdateResult {
  /** The project's new closure. */
  readonly urn: string;
  readonly changes: readonly VersionChange[];
  /** The bytes that came from mirrors or, in a dry run, that would come. */
  readonly download: number;
  /** Newer versions that cannot be taken, since they lack a part such as the binaries for an arch of the project. */
  readonly passedOver: readonly PassedOver[];
  /** Why packages stay as they are locked while the others move. Each also goes to `onProblem`. */
  readonly failures: readonly Notice[];
}

/**
 * Moves the named packages of a project, or all of them, to their newest versions.
 * One that cannot move stays as it is locked. If none can, the call fails and leaves the lock file as it was.
 * @example
 * await initProject('store', ['ada/pkg/greeter'], { board: 'linux', folder: 'my-system' });
 * const { changes } = await updateProject('store', [], { settingsFrom: 'my-system' });
 */
export async function updateProject(
  store: StoreRef,
  names: readonly string[] = [],
  options: UpdateProjectOptions = {},
): Promise<UpdateResult> {
  const { dryRun, offline, replace } = options;
  const settings = { ...transferOptions(options), dryRun, offline, replace };
  const requirements = await requirementsOf(await requireProject(options));
  const before = await lockToUpdate(requirements.project.folder, names.length === 0, options);
  return withStore(store, options, async (opened) => {
    const mayMove = movingOf(opened, requirements, before.lock, names, options);
    const gathered = await gather(opened, requirements, before.lock, { ...settings, mayMove });
    const { archives, download, passedOver = [], failures = [] } = gathered;
    const urn = dryRun
      ? await writeClosure(archives)
      : (await commitLock(opened, requirements, before, gathered, options)).urn;
    for (const failure of failures) options.onProblem?.(failure);
    return {
      urn,
      changes: changesBetween(before.sides?.ours ?? before.lock, archives),
      download,
      passedOver,
      failures,
    };
  });
}
