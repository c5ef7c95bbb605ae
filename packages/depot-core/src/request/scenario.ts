// The options of scenario files, and how such a file is told from an archive or a URN.
import { statSync } from 'node:fs';
import { isUrn } from '../archive/closure.js';
import { ARCHIVE_TYPES } from '../archive/path.js';
import { readTextFile } from '../host/text-file.js';
import type { Scenario } from '../resolve/scenario/scenario.js';
import type { Task } from '../task/task.js';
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

/** An archive path is never taken for a file, so that a command means the same in every folder. */
export function namesFile(word: string): boolean {
  if (/^\.{0,2}\//.test(word)) return true;
  if (isUrn(word) || ARCHIVE_TYPES.some((type) => type === word.split('/')[1])) return false;
  if (/\.(hid|xml|config|sculpt|json|dhall)$/i.test(word)) return true;
  try {
    return statSync(word).isFile();
  } catch {
    return false;
  }
}

/** No scenario starts with a brace or a bracket. */
export const isJson = (file: string, text: string): boolean => /\.json$/i.test(file) || /^\s*[{[]/.test(text);

export const isDhall = (file: string): boolean => /\.dhall$/i.test(file);

/** Selecting runs no program, since a project's files may be a stranger's. So Dhall names no archives here. */
async function loadDescription(file: string, options: ScenarioOptions & Task): Promise<Scenario> {
  const { selectionOf } = await import('../resolve/description/resolve.js');
  const { parseDescription } = await import('../resolve/description/description.js');
  const text = await readTextFile(file);
  if (!isDhall(file)) return selectionOf(parseDescription(text, file), options.import ?? [], options);
  options.onWarning?.({
    code: 'not-evaluated',
    message: `${file} is not evaluated here, so the archives that it uses are not selected`,
    hint: 'name them with --import, or in a project in "packages"',
  });
  return selectionOf({ file, config: '<config/>', roms: [] }, options.import ?? [], options);
}

export async function loadScenario(file: string, options: ScenarioOptions & BoardOptions & Task): Promise<Scenario> {
  if (isDhall(file) || /\.json$/i.test(file)) return loadDescription(file, options);
  const { readScenario } = await import('../resolve/scenario/read.js');
  const { board, common, ingredients } = options;
  return readScenario(file, { board, common, ingredients, imports: options.import }, options);
}
