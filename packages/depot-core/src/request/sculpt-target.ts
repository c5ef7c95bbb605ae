// Whether an image is of the whole of Sculpt. It stands apart so that other images load none of Sculpt's code.
import { usageError } from '../errors/error.js';
import { isSculptFile } from '../resolve/scenario/scenario.js';
import type { SculptOptions } from './sculpt.js';

/** Without --genode, --sculpt or --format sculpt, a .sculpt file means only what it deploys. */
export function namesSculpt(target: string, options: SculptOptions): boolean {
  const asked = options.format === 'sculpt' ? '--format sculpt' : options.sculpt?.length ? '--sculpt' : undefined;
  if (!isSculptFile(target)) {
    if (asked) throw usageError(`${asked} is for a .sculpt file, and ${target} is none`);
    return false;
  }
  if (asked || options.genode !== undefined) return true;
  options.onNote?.(`taking only what ${target} deploys; with --genode DIR the image is the whole of Sculpt`);
  return false;
}
