import { pathOf } from '../archive/lookup.js';
import { counterpart, parseArchiveName } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { briefly, type Fault, usageError } from '../errors/error.js';
import { endsInCommand } from '../project/sources/table.js';
import { type Build, buildArchives } from '../recipe/build.js';
import { projectOf } from '../request/defaults.js';
import { namesFile } from '../request/input.js';
import { refuseOptions, refuseTogether, requireJobs, requireOption } from '../request/options.js';
import { selectToRebuild } from '../request/release.js';
import { type SelectionOptions, selectWords } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type Task, taskOf } from '../task/task.js';

export interface BuildBinariesOptions extends Omit<SelectionOptions, 'binary' | 'source'> {
  /**
   * The builder: a shell command that gets a bin archive as its last argument, and makes it in `$DEPOT_DIR`; or `goa`.
   * A project's sources have their own.
   */
  readonly with?: string | undefined;
  /** What the builder and its tool chain are called in the cache. By default the text of `with`. */
  readonly identity?: string | undefined;
  /** Builds again, and reports the files that differ. */
  readonly check?: boolean | undefined;
  /** Builds only the bin archives that the store lacks. */
  readonly missing?: boolean | undefined;
  /** Rebinds names that the store has with other content. */
  readonly replace?: boolean | undefined;
  readonly jobs?: number | undefined;
}

export interface BuildResult {
  readonly builds: readonly Build[];
  /** If a closure was selected by its URN: the closure that has the binaries too. */
  readonly urn?: string | undefined;
  readonly problems: readonly Fault[];
}

/** A bin archive without a version stands for that of the newest src, which may not have been built yet. */
function withSourceVersion(reader: ArchiveReader, word: string, task: Task): string {
  if (namesFile(word) || !/^[^/:]+\/(bin|dbg)\//.test(word)) return word;
  const name = parseArchiveName(word);
  if (name.version !== undefined) return word;
  return counterpart(pathOf(reader, { ...name, type: 'src', arch: undefined }, task), 'bin', name.arch);
}

/**
 * Builds the bin archives of a selection from their sources. Nothing is built twice from the same input.
 * A lock file or an image is built again from its sources, and the result has its URN if all binaries are the same.
 * In a project it builds the project's own sources: with no words all of them. Their binaries get no names.
 * @example
 * const { builds } = await buildBinaries('store', ['ada/src/greeter'], { arch: ['x86_64'], with: './build.sh' });
 */
export async function buildBinaries(
  store: StoreRef,
  words: readonly string[],
  options: BuildBinariesOptions = {},
): Promise<BuildResult> {
  const { identity, debug, check, missing, replace, jobs } = options;
  requireJobs(jobs);
  if (options.with !== undefined && !endsInCommand(options.with))
    throw usageError('--with has to end in a command that takes an argument');
  const project = await projectOf(options);
  if (project && (words.length === 0 || project.sources.length > 0)) {
    const { buildSources, isAboutSources } = await import('../request/build-sources.js');
    if (isAboutSources(project, words, options.with)) {
      refuseOptions(options, ['identity', 'check', 'missing', 'replace'], "a project's sources");
      const { builds, problems } = await withStore(store, options, (opened) =>
        buildSources(opened, project, words, options),
      );
      return { builds, problems: problems.map(briefly) };
    }
  }
  if (words.length === 0) throw usageError('the command needs SELECTION outside a project');
  const command = requireOption(options, 'with');
  refuseTogether(options, 'check', 'missing');
  refuseTogether(options, 'replace', 'check');
  return withStore(store, options, async (opened) => {
    const reader = opened.reader();
    const versioned = words.map((word) => withSourceVersion(reader, word, options));
    const selection =
      (await selectToRebuild(opened, words, options)) ??
      (await selectWords(reader, versioned, { ...options, debug: undefined }));
    const settings = { ...taskOf(options), command, identity, debug, check, missing, replace, jobs };
    const { builds, urn, problems } = await buildArchives(opened, selection, settings);
    return { builds, urn, problems: problems.map(briefly) };
  });
}
