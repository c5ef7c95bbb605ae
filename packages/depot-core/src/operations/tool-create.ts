import type { ArchivePath } from '../archive/path.js';
import { createInFolder, type FolderBuildOptions } from '../classic-tools/create.js';
import type { Extraction } from '../classic-tools/extract.js';
import { requireJobs } from '../request/options.js';

export type ToolCreateOptions = FolderBuildOptions;

export interface ToolCreateResult extends Pick<Extraction, 'created' | 'removed'> {
  readonly built: readonly ArchivePath[];
}

/**
 * Does what `tool/depot/create` does: extracts archives into a depot folder, and has the checkout's `tool/depot/build`
 * make the binaries there. That builder prints by itself.
 * @example
 * const { built } = await toolCreate(['ada/bin/x86_64/hello'], { genodeDir: 'genode', updateVersions: true });
 */
export async function toolCreate(words: readonly string[], options: ToolCreateOptions = {}): Promise<ToolCreateResult> {
  requireJobs(options.jobs);
  const { created, removed, built } = await createInFolder(words, options);
  return { created, removed, built };
}
