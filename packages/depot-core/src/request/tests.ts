// From a user's words to the pkgs that are tested.

import { pathOf } from '../archive/lookup.js';
import { parseArchiveName, typeOf } from '../archive/path.js';
import { expandPatterns } from '../archive/pattern.js';
import { type ArchiveReader, candidatesOf } from '../archive/reader.js';
import { DepotError, usageError } from '../errors/error.js';
import { unlessFaulty } from '../errors/recoverable.js';
import { isTest } from '../image/run/criteria.js';
import { archOfBoard, type BoardChoice } from '../resolve/boards.js';
import { readRuntime } from '../resolve/runtime.js';
import type { Task } from '../task/task.js';
import { projectOf, type SettingsOptions } from './defaults.js';
import { namesFile } from './input.js';
import { settleNames } from './project.js';
import { type StoreRef, withStore } from './store.js';

export interface ChosenTest {
  readonly pkg: string;
  /** False if the pkg was only matched by a pattern. */
  readonly isNamed: boolean;
}

/** A text that is equal for all spellings of a pkg. A faulty word has none, and its test then reports the fault. */
function identityOf(reader: ArchiveReader, word: string, { board, arch }: BoardChoice): string | undefined {
  if (namesFile(word)) return undefined;
  return unlessFaulty(() => {
    const name = parseArchiveName(word);
    return `${pathOf(reader, name)} ${archOfBoard(reader, { board, arch: name.arch ?? arch })}`;
  });
}

/** The pkgs in the order of the words. One that several words match is tested once. */
export function chooseTests(reader: ArchiveReader, words: readonly string[], choice: BoardChoice): ChosenTest[] {
  const pkgs = candidatesOf(reader).filter((path) => typeOf(path) === 'pkg');
  const chosen = new Map<string, ChosenTest>();
  for (const pkg of expandPatterns(pkgs, words, reader.origin)) {
    const identity = identityOf(reader, pkg, choice) ?? pkg;
    if (!chosen.get(identity)?.isNamed) chosen.set(identity, { pkg, isNamed: words.includes(pkg) });
  }
  return [...chosen.values()];
}

/** The project's own pkgs and those in its `packages`, as far as their runtimes say when they succeed. */
export async function testsOfProject(store: StoreRef, options: SettingsOptions & Task): Promise<string[]> {
  const project = await projectOf(options);
  if (!project) throw usageError('the command needs PKG outside a project');
  const own =
    project.sources.length > 0 ? (await import('../project/sources/sources.js')).readSources(project).keys() : [];
  const words = [...project.packages, ...own].filter((word) => parseArchiveName(word).type === 'pkg');
  // Each test says for itself which overrides it runs with.
  const { readerOf } = await settleNames([], { ...options, onWarning: undefined });
  const tests = await withStore(store, options, async (opened) => {
    const reader = await readerOf(opened);
    const runtimes = await Promise.all(
      words.map((word) => readRuntime(reader, pathOf(reader, parseArchiveName(word)))),
    );
    return words.filter((_, at) => runtimes[at] !== undefined && isTest(runtimes[at]));
  });
  if (tests.length > 0) return [...new Set(tests)];
  throw new DepotError('bad-test', 'the project has no pkg that is a test', {
    place: { file: project.file },
    hint: 'give the runtime of one of its pkgs a node "succeed" with a line of its log, and "fail | after_seconds: 20"',
  });
}
