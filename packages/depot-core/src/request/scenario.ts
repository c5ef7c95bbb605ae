// The options of scenario files, and how such a file is told from an archive or a URN.
import { statSync } from 'node:fs';
import { isUrn } from '../archive/closure.js';
import { ARCHIVE_TYPES } from '../archive/path.js';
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

export async function loadScenario(file: string, options: ScenarioOptions & BoardOptions & Task): Promise<Scenario> {
  const { readScenario } = await import('../resolve/scenario/read.js');
  const { board, common, ingredients } = options;
  return readScenario(file, { board, common, ingredients, imports: options.import }, options);
}
