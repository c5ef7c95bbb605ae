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

/** Checks a resolved system, and returns it. Only errors are told: `depot check` has the warnings. */
export async function checkFirst<S extends System>(
  system: S,
  reader: ArchiveReader,
  options: CheckFirstOptions,
): Promise<S> {
  const { strict, check = true, onWarning } = options;
  if (strict && !check) throw usageError('--strict and --no-check exclude each other');
  // A system that lacks an archive or a ROM is refused by whatever comes next.
  if (!check || system.problems.length > 0) return system;
  const { checkTarget } = await import('../check/check.js');
  // What boots on a board has no manager around it, even if it comes from a .sculpt file.
  const built = system.map.board ? { ...system, underSculpt: undefined } : system;
  const { problems } = await checkTarget(reader, async () => built, { ...taskOf(options), onlyErrors: true });
  const errors = problems.filter(({ severity }) => severity === 'error');
  if (strict) refuseIfAny(errors);
  // Resolving has warned of stalled children already.
  for (const { severity, ...error } of errors) if (error.code !== 'stalled-child') onWarning?.(error);
  return system;
}
