// Runs the tools that write images so that neither the clock nor the user's settings reach their output.
import { FIXED_TIME } from '../archive/tar.js';
import { runTool, type Tool } from '../host/programs.js';
import type { Task } from '../task/task.js';

const FIXED_ENVIRONMENT = {
  SOURCE_DATE_EPOCH: String(FIXED_TIME),
  E2FSPROGS_FAKE_TIME: String(FIXED_TIME),
  MKE2FS_CONFIG: '/dev/null',
  MTOOLSRC: '/dev/null',
  TZ: 'UTC',
  LC_ALL: 'C.UTF-8',
};

/** Names in `args` are relative to `work`: several tools give a meaning to characters that a user's path may have. */
export function runFixed(
  tool: Tool,
  args: readonly string[],
  work: string,
  task: Task,
  input?: string,
): Promise<Uint8Array> {
  return runTool(tool, args, { cwd: work, env: FIXED_ENVIRONMENT, input, signal: task.signal });
}
