import { type FolderDependencies, folderDependencies } from '../classic-tools/folder-graph.js';
import type { ToolOptions } from '../classic-tools/places.js';

export type ToolDependenciesOptions = ToolOptions;
export type ToolDependenciesResult = FolderDependencies;

/**
 * Does what `tool/depot/dependencies` does: lists all that archives need, by the lists in a depot folder.
 * @example
 * const { archives, missing } = await toolDependencies(['ada/pkg/x86_64/greeter/1'], { depotDir: 'depot' });
 */
export async function toolDependencies(
  words: readonly string[],
  options: ToolDependenciesOptions = {},
): Promise<ToolDependenciesResult> {
  return folderDependencies(words, options);
}
