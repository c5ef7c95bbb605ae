// The check that comes before a system is made into an image or booted.
import type { ArchiveReader } from '../archive/reader.js';
import { refuseIfAny, usageError } from '../errors/error.js';
import type { System } from '../resolve/rom-map.js';
import { type Task, taskOf } from '../task/task.js';

export interface CheckFirstOptions extends Task {
  /** Stops if the check finds an error. Otherwise each error is a warning. */
  readonly strict?: boolean | undefined;
  /** `false` skips the check. */
  readonly check?: boolean | undefined;
}

/** Checks a resolved system, and returns it. It reports only errors, and leaves warnings to `depot check`. */
export async function checkFirst<S extends System>(
  system: S,
  reader: ArchiveReader,
  options: CheckFirstOptions,
): Promise<S> {
  const { strict, check = true, onWarning } = options;
  if (strict && !check) throw usageError('--strict and --no-check exclude each other');
  // Building the image reports a missing archive or ROM, so the check would only repeat that.
  if (!check || system.problems.length > 0) return system;
  const { checkTarget } = await import('../check/check.js');
  // A .sculpt file that boots directly on a board runs without Sculpt's manager, so it is checked without it.
  const built = system.map.board ? { ...system, underSculpt: undefined } : system;
  const { problems } = await checkTarget(reader, async () => built, { ...taskOf(options), onlyErrors: true });
  const errors = problems.filter(({ severity }) => severity === 'error');
  if (strict) refuseIfAny(errors);
  // Resolving has warned of stalled children already.
  for (const { severity, ...error } of errors) if (error.code !== 'stalled-child') onWarning?.(error);
  return system;
}
