// Waits for a change to files, as `run --watch` does.
import { type FSWatcher, readdirSync, statSync, watch } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, DepotError } from '../errors/error.js';
import { isInside } from './paths.js';

/** An editor saves in several steps, and git changes many files. */
const QUIET_MS = 100;

export interface Watch {
  /** Fires with the path of the first change, once no further one has come for a moment. */
  readonly edited: AbortSignal;
  close(): void;
}

/**
 * Watches files and whole folders, but for the paths that `counts` refuses. Only folders are watched, since editors
 * replace a file and do not write to it. A new folder counts as a change, and the next watch covers it.
 */
export function watchForEdit(roots: readonly string[], counts: (path: string) => boolean): Watch {
  const edit = new AbortController();
  const watchers = new Map<string, FSWatcher>();
  let quiet: NodeJS.Timeout | undefined;
  const close = (): void => {
    clearTimeout(quiet);
    for (const watcher of watchers.values()) watcher.close();
  };
  const changed = (path: string): void => {
    if (!roots.some((root) => isInside(root, path)) || !counts(path)) return;
    quiet = quiet?.refresh() ?? setTimeout(() => edit.abort(path), QUIET_MS);
  };
  const add = (folder: string, isWhole: boolean): void => {
    try {
      if (!watchers.has(folder))
        watchers.set(
          folder,
          watch(folder, (_, name) => changed(join(folder, name ?? ''))).on('error', () => {}),
        );
      for (const entry of isWhole ? readdirSync(folder, { withFileTypes: true }) : [])
        if (entry.isDirectory() && counts(join(folder, entry.name))) add(join(folder, entry.name), true);
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return;
      close();
      if (codeOf(error) !== 'ENOSPC') throw error;
      throw new DepotError('system', `cannot watch ${folder}: the system allows no more watches`, {
        hint: 'raise fs.inotify.max_user_watches with sysctl',
      });
    }
  };
  for (const root of roots) {
    add(dirname(root), false);
    if (statSync(root, { throwIfNoEntry: false })?.isDirectory()) add(root, true);
  }
  return { edited: edit.signal, close };
}
