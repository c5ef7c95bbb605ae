import { extractIntoFolder } from '../classic-tools/create.js';
import type { Extraction, ExtractOptions } from '../classic-tools/extract.js';
import { requireJobs } from '../request/options.js';

export type ToolExtractOptions = ExtractOptions;
export type ToolExtractResult = Pick<Extraction, 'created' | 'removed'>;

/**
 * Does what `tool/depot/extract` does: makes archives from their recipes in a depot folder.
 * @example
 * const { created } = await toolExtract(['ada/src/hello'], { genodeDir: 'genode', updateVersions: true });
 */
export async function toolExtract(
  words: readonly string[],
  options: ToolExtractOptions = {},
): Promise<ToolExtractResult> {
  requireJobs(options.jobs);
  const { created, removed } = await extractIntoFolder(words, options);
  return { created, removed };
}
