import { type GoaOptions, runGoaOnTools } from '../classic-tools/goa.js';

export type RunGoaOptions = GoaOptions;

/**
 * Runs the user's Goa, from `$GOA_DIR` or the `PATH`, on the stand-ins for tool/depot. Goa prints by itself, and
 * `status` is its exit status.
 * @example
 * const { status } = await runGoa(['export', '-C', 'hello']);
 */
export async function runGoa(args: readonly string[], options: RunGoaOptions = {}): Promise<{ status: number }> {
  return { status: await runGoaOnTools(args, options) };
}
