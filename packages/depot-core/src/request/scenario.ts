// The options of scenario files, and the archives that such a file names.
import type { ArchiveReader } from '../archive/reader.js';
import { type DepotError, usageError, waysOut } from '../errors/error.js';
import type { Scenario } from '../resolve/scenario/scenario.js';
import type { Task } from '../task/task.js';
import type { FileInput } from './input.js';
import { refuseWithout } from './options.js';

export interface BoardOptions {
  /** Adds the base system and init for this board, such as `linux` or `pc`. It implies the arch. */
  readonly board?: string | undefined;
  /** The board's kernel, such as `hw` or `nova`. */
  readonly kernel?: string | undefined;
  /** The base archive, in place of the kernel's newest. */
  readonly base?: string | undefined;
}

export interface ScenarioOptions {
  /** Archives whose files become boot modules. */
  readonly import?: readonly string[] | undefined;
  /** A configuration of depot_deploy with the static part and the common routes. */
  readonly common?: string | undefined;
  /** Further folders that hold launchers or options. */
  readonly ingredients?: readonly string[] | undefined;
  /** Whose archives short names such as "wm" mean. */
  readonly user?: string | undefined;
}

export const SCENARIO_OPTIONS = ['import', 'common', 'ingredients', 'user'] as const;

export const checkBoardOptions = (options: BoardOptions): void => refuseWithout(options, ['kernel', 'base'], 'board');

type Options = ScenarioOptions & BoardOptions & Task;

export const notASystem = ({ kind, file }: FileInput): DepotError =>
  usageError(`${file} is ${kind === 'image' ? 'an image' : 'a lock file'}, and no scenario`, 'name its closure by URN');

export async function loadScenario(file: string, options: Options): Promise<Scenario> {
  const { readScenario } = await import('../resolve/scenario/read.js');
  const { board, common, ingredients } = options;
  return readScenario(file, { board, common, ingredients, imports: options.import }, options);
}

/** Selecting runs no program, since a project's files may be a stranger's. So Dhall names no archives here. */
async function selectedScenario(input: FileInput, options: Options): Promise<Scenario> {
  if (input.kind === 'scenario') return loadScenario(input.file, options);
  if (input.kind !== 'description') throw notASystem(input);
  const { file, text, isDhall } = input;
  const { selectionOf } = await import('../resolve/description/resolve.js');
  const { parseDescription } = await import('../resolve/description/description.js');
  if (!isDhall) return selectionOf(parseDescription(text, file), options.import ?? [], options);
  options.onWarning?.({
    code: 'not-evaluated',
    message: `${file} is not evaluated here, so the archives that it uses are not selected`,
    ...waysOut('name them with --import', 'list them in a project in "packages"'),
  });
  return selectionOf({ file, config: '<config/>', roms: [] }, options.import ?? [], options);
}

export interface NamedArchives {
  /** The arch that the file states. */
  readonly arch: string | undefined;
  /** `known` decides whose pkg a short name means. */
  wordsAmong(known: Pick<ArchiveReader, 'archives'>): string[];
}

export async function archivesIn(input: FileInput, options: Options): Promise<NamedArchives> {
  if (input.kind === 'rom-map') {
    const { arch, archives } = (await import('../resolve/saved-map.js')).originOfRomMap(input.text, input.file);
    return { arch, wordsAmong: () => archives };
  }
  const scenario = await selectedScenario(input, options);
  const { archivesNamedBy } = await import('../resolve/scenario/references.js');
  return {
    arch: scenario.config.attributes.arch,
    wordsAmong: (reader) => archivesNamedBy(scenario, { reader, user: options.user }),
  };
}
