import { join } from 'node:path';
import { type ArchivePath, isIndexFile, parseArchiveName } from '../archive/path.js';
import { type FolderDependencies, folderDependencies } from '../classic-tools/folder-graph.js';
import { publicOf } from '../classic-tools/places.js';
import { type PublishFolderOptions, publishFolder } from '../classic-tools/publish.js';
import { classicName } from '../remote/format/classic/tarball.js';

export type ToolPublishOptions = PublishFolderOptions;

export interface ToolPublishResult extends FolderDependencies {
  /** The compressed files that have been written. None if an archive is missing or lacks its version. */
  readonly published: readonly string[];
}

/** A system image is a folder, and a disk image beside it. */
function withDiskImage(word: string): string[] {
  const { user, type, name } = parseArchiveName(word);
  const isSystem = type === 'image' && !isIndexFile(word as ArchivePath) && !name.endsWith('.img');
  return isSystem ? [word, `${user}/image/${name}.img`] : [word];
}

/**
 * Does what `tool/depot/publish` does: publishes archives of a depot folder with all that they need, signed through
 * GnuPG. It writes a catalog as well as the files that Genode's tools read.
 * @example
 * const { published } = await toolPublish(['ada/pkg/x86_64/greeter/1'], { depotDir: 'depot', publicDir: 'public' });
 */
export async function toolPublish(
  named: readonly string[],
  options: ToolPublishOptions = {},
): Promise<ToolPublishResult> {
  const words = named.flatMap(withDiskImage);
  const found = await folderDependencies(words, options);
  if (found.missing.length + found.unversioned.length > 0) return { ...found, published: [] };
  const published = await publishFolder(words, found.archives, options);
  return { ...found, published: published.map((path) => join(publicOf(options), classicName(path))) };
}
