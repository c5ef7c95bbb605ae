// `run --watch`: boots again after each edit.
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { describeError } from '../errors/describe.js';
import { DepotError, isSystemFault, usageError } from '../errors/error.js';
import { ignoreRecoverable, unlessFaulty } from '../errors/recoverable.js';
import { type Watch, watchForEdit } from '../host/edits.js';
import { LOCK_FILE } from '../project/places.js';
import { isWatched, watchedPaths } from '../project/sources/watched.js';
import type { Task } from '../task/task.js';
import type { SystemOptions } from './additions.js';
import { projectOf, type SettingsOptions } from './defaults.js';

type WatchOptions = Task & SettingsOptions & SystemOptions;

/** What the system is made from: the project with its sources, and the files that the command names. */
async function inputsOf(target: string | undefined, options: WatchOptions): Promise<Parameters<typeof watchForEdit>> {
  const project = await projectOf(options);
  const modules = (options.module ?? []).map((word) => word.slice(word.indexOf('=') + 1));
  const named = [target, project?.scenario, ...modules].flatMap((word) =>
    word && existsSync(word) ? resolve(word) : [],
  );
  if (!project) return [named, () => true];
  const files = [...named, project.file, join(project.folder, LOCK_FILE)];
  // The boot reports a faulty source, and its repair has to be noticed.
  const sources = unlessFaulty(() => watchedPaths(project)) ?? project.sources.map(({ folder }) => folder);
  return [[...files, ...sources], (path) => files.includes(path) || isWatched(project, path)];
}

/**
 * Calls `boot` until the task is aborted. `edited` tells it to stop the machine. A build is left to finish, since a
 * builder that writes beside its sources would otherwise stop itself for ever.
 */
export async function bootAfterEachEdit(
  target: string | undefined,
  options: WatchOptions,
  boot: (edited: AbortSignal) => Promise<unknown>,
): Promise<never> {
  const { signal = new AbortController().signal, onNote, onProblem } = options;
  let inputs = await inputsOf(target, options);
  if (inputs[0].length === 0)
    throw usageError('--watch has no file to watch', 'run it in a project, or name a scenario file');
  for (;;) {
    const watch: Watch = watchForEdit(...inputs);
    const either = AbortSignal.any([signal, watch.edited]);
    try {
      await boot(either).catch((error: unknown) => {
        if (either.aborted) return;
        if (error instanceof DepotError ? error.code === 'usage' : !isSystemFault(error)) throw error;
        onProblem?.(describeError(error));
      });
      if (!either.aborted) {
        onNote?.('waiting for an edit; Ctrl-C stops');
        await once(either, 'abort');
      }
    } finally {
      watch.close();
    }
    signal.throwIfAborted();
    onNote?.(`${relative('.', watch.edited.reason)} has changed`);
    inputs = (await inputsOf(target, options).catch(ignoreRecoverable)) ?? inputs;
  }
}
