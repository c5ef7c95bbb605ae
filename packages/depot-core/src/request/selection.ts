// The one way from a user's words to a selection: archives, one closure URN, or one scenario file.
import type { ArchiveReader } from '../archive/reader.js';
import { usageError } from '../errors/error.js';
import { type Selection, type SelectOptions, select } from '../resolve/selection.js';
import { type Task, taskOf } from '../task/task.js';
import type { SettingsOptions } from './defaults.js';
import { classifyFile, namesFile } from './input.js';
import { refuseOptions, refuseTogether } from './options.js';
import {
  archivesIn,
  type BoardOptions,
  checkBoardOptions,
  SCENARIO_OPTIONS,
  type ScenarioOptions,
} from './scenario.js';

export interface SelectionOptions extends BoardOptions, ScenarioOptions, SettingsOptions, Task {
  /** Adds the binaries for each of these arches. An index then brings all that it lists for them. */
  readonly arch?: readonly string[] | undefined;
  /** Keeps only pkg, raw and bin archives. */
  readonly binary?: boolean | undefined;
  /** Leaves out bin archives. */
  readonly source?: boolean | undefined;
  /** Adds dbg archives. */
  readonly debug?: boolean | undefined;
}

export function selectOptions(options: SelectionOptions): SelectOptions {
  const { arch, board, kernel, base, binary, source, debug } = options;
  checkBoardOptions(options);
  refuseTogether(options, 'binary', 'source');
  refuseTogether(options, 'source', 'debug');
  return { ...taskOf(options), arches: arch, board, kernel, base, binary, source, debug };
}

/** The scenario file that is selected, if one is. Its options are refused for anything else. */
export function scenarioFileOf(words: readonly string[], options: SelectionOptions): string | undefined {
  if (words.length === 0) throw usageError('nothing is selected', 'name archives, a closure URN or a scenario file');
  const file = words.find(namesFile);
  if (file === undefined) refuseOptions(options, SCENARIO_OPTIONS, 'archives or a URN');
  else if (words.length > 1)
    throw usageError('a scenario file has to be the only thing selected', 'add archives to it with --import');
  return file;
}

/**
 * Replaces a scenario file by the archives that it names, and takes its arch if no other is asked for.
 * `known` decides whose pkg a short name means.
 */
export async function expandScenario(
  known: Pick<ArchiveReader, 'archives'>,
  words: readonly string[],
  options: SelectionOptions,
): Promise<{ words: readonly string[]; arches: readonly string[] | undefined }> {
  const file = scenarioFileOf(words, options);
  if (file === undefined) return { words, arches: options.arch };
  const { arch, wordsAmong } = await archivesIn(await classifyFile(file), options);
  return { words: wordsAmong(known), arches: options.arch ?? (arch && !options.board ? [arch] : undefined) };
}

export async function selectWords(
  reader: ArchiveReader,
  words: readonly string[],
  options: SelectionOptions,
): Promise<Selection> {
  const choice = selectOptions(options);
  const expanded = await expandScenario(reader, words, options);
  return select(reader, expanded.words, { ...choice, arches: expanded.arches });
}
