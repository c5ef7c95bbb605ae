// What `publish` takes of a project's own sources: with --release all of the key's user, and otherwise none.
import { archesOf } from '../archive/closure.js';
import { type ArchivePath, familyOf } from '../archive/path.js';
import { DepotError, type Detail, shortened, usageError } from '../errors/error.js';
import { lockedReader } from '../project/locked-names.js';
import { PROJECT_FILE } from '../project/places.js';
import { projectReader } from '../project/reader.js';
import { requireVersion, selectRelease } from '../project/sources/release.js';
import { LOCAL, readSources } from '../project/sources/sources.js';
import { allRecords } from '../recipe/build-cache.js';
import type { PublishOptions } from '../remote/writer/publish/options.js';
import { withReleased } from '../remote/writer/publish/released.js';
import { archesFor, archivesOf, type Selection } from '../resolve/selection.js';
import type { Store } from '../store/store.js';
import { taskOf } from '../task/task.js';
import { projectOf, type SettingsOptions, withDefaults } from './defaults.js';
import { refuseOptions } from './options.js';
import { portsOfProject } from './ports.js';
import { requireProject } from './project.js';
import { requirementsOf } from './requirements.js';
import { SCENARIO_OPTIONS } from './scenario.js';
import type { SelectionOptions } from './selection.js';

interface OwnReleaseOptions extends SelectionOptions {
  readonly release: string;
  readonly to: string;
  readonly genode?: string | undefined;
}

/** The project's own archives under their versions, for all arches that it locks unless some are named. */
export async function selectOwnRelease(
  store: Store,
  words: readonly string[],
  given: OwnReleaseOptions,
  publishing: PublishOptions,
): Promise<Selection> {
  const { release: version, debug, to } = given;
  requireVersion(version);
  if (words.length > 0) throw usageError("--release publishes all of the project's own archives", 'name none');
  refuseOptions(given, [...SCENARIO_OPTIONS, 'binary', 'source', 'base', 'kernel'], 'a release');
  const project = await requireProject(given);
  const sources = readSources(project);
  if (sources.size === 0) {
    throw new DepotError('nothing-to-sign', 'the project has no sources to release', {
      place: { file: project.file },
      hint: `name them under [sources] in ${PROJECT_FILE}`,
    });
  }
  const { reader, lock } = await projectReader(store, project, [], await requirementsOf(project), sources);
  const locked = lock ? lockedReader(store, lock) : reader;
  const asked = archesFor(locked, { board: given.board, arches: given.arch });
  const arches = asked.length > 0 ? asked : [...new Set([...archesOf(locked), ...[project.arch ?? []].flat()])];
  if (arches.length === 0)
    throw new DepotError('no-arch', 'the binaries of a release depend on the arch', { hint: 'add --arch or --board' });
  const { genode } = await withDefaults(given, ['genode']);
  const names = [...sources.keys()].map((name) => `${name}/${LOCAL}` as ArchivePath);
  const outline = { reader: locked, roots: names, archives: names, missing: [], needs: new Map() };
  return withReleased(store, outline, to, publishing, (released) =>
    selectRelease(store, project, locked, released, {
      ...taskOf(given),
      ...portsOfProject(store, project, lock, given),
      version,
      arches,
      debug,
      genode,
    }),
  );
}

/**
 * A closure that was locked in a project has what its sources gave, and an override even under its provider's name and
 * version. That may travel by its URN, but a key would give it those names.
 */
export function refuseUnreleased(store: Store, selection: Selection): void {
  const ofSources = allRecords(store.folder).filter(({ path, inputs }) => path?.endsWith(`/${LOCAL}`) && !inputs);
  const made = new Set(ofSources.map(({ path, bin }) => `${familyOf(path as ArchivePath)} ${bin.urn}`));
  const named = store.names().archives;
  const found = archivesOf(selection).filter(
    ({ path, urn }) => made.has(`${familyOf(path)} ${urn}`) && named.get(path)?.urn !== urn,
  );
  if (found.length === 0) return;
  throw new DepotError('needs-override', "the closure has what a project's sources gave, and that is not signed", {
    details: shortened(found.map(({ path }): Detail => ['from a source', path])),
    hint: 'publish it without a key, or publish the own sources with --release VERSION in the project',
  });
}

/** For words that the store does not have: says so if one of them is a source of the project. */
export async function refuseSources(words: readonly string[], options: SettingsOptions): Promise<void> {
  const project = await projectOf(options);
  const sources = project && readSources(project);
  const word = words.find((each) => sources?.has(each));
  if (word !== undefined)
    throw usageError(
      `${word} is a source of the project, and has no version yet`,
      'leave it out, and add --release VERSION',
    );
}
