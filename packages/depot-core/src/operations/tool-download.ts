import type { ArchivePath } from '../archive/path.js';
import type { DownloadOptions } from '../classic-tools/download.js';
import { goalOf, listsInFolder, walkGoals } from '../classic-tools/folder-graph.js';
import { depotOf } from '../classic-tools/places.js';
import { isDownloaded } from '../classic-tools/unfilled.js';

export type ToolDownloadOptions = DownloadOptions;

export interface ToolDownloadResult {
  readonly written: readonly ArchivePath[];
  /** Those that could not be had. What needs one of them is not written either. */
  readonly failed: readonly ArchivePath[];
}

/**
 * Does what `tool/depot/download` does: writes into a depot folder all that archives need and the folder lacks.
 * @example
 * const { written } = await toolDownload(['ada/pkg/x86_64/greeter/1'], { depotDir: 'depot' });
 */
export async function toolDownload(
  words: readonly string[],
  options: ToolDownloadOptions = {},
): Promise<ToolDownloadResult> {
  const goals = words.map(goalOf);
  // The run tool asks before every boot, and mostly nothing is missing.
  const { missing } = await walkGoals(listsInFolder(depotOf(options), isDownloaded), goals, options);
  if (missing.length === 0 && !options.forceDownload) return { written: [], failed: [] };
  const { download } = await import('../classic-tools/download.js');
  const { problems, ...result } = await download(goals, options);
  for (const problem of problems) options.onProblem?.(problem);
  return result;
}
