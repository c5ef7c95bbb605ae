// ISO 9660 with Rock Ridge names, through xorriso.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { FIXED_TIME } from '../archive/tar.js';
import type { Tool } from '../host/programs.js';
import { startStep, type Task } from '../task/task.js';
import { runFixed } from './fixed-tool.js';

export const XORRISO: Tool = { program: 'xorriso', debian: 'xorriso' };

/** Makes an image of the folder `root` in `work`. `options` are those of `xorriso -as mkisofs`. */
export async function writeIso(path: string, work: string, options: readonly string[], task: Task): Promise<void> {
  const done = startStep(task, 'writing the ISO image', 'images', 1);
  const fixed = ['-r', '-iso-level', '3', '-p', 'depot', '--set_all_file_dates', `@${FIXED_TIME}`];
  await runFixed(XORRISO, ['-no_rc', '-as', 'mkisofs', ...fixed, ...options, '-o', 'image.iso', 'root'], work, task);
  renameSync(join(work, 'image.iso'), path);
  done();
}
