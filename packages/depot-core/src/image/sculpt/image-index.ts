// <user>/image/index: the system images that Sculpt's update dialog offers.
import { parseArchivePath } from '../../archive/path.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { type ConfigNode, node } from '../../config/node.js';
import { formatConfig, parseConfig, syntaxOf } from '../../config/syntax.js';
import { textOfRom } from '../../resolve/rom-content.js';

/** The provider's index as `reader` has it, with one more image. A new one is XML, which every release reads. */
export async function imageIndexWith(
  reader: ArchiveReader,
  provider: string,
  board: string,
  version: string,
): Promise<Record<string, string>> {
  const path = parseArchivePath(`${provider}/image/index`);
  const stored = reader.archives.get(path);
  const text = stored ? await textOfRom(reader, { urn: stored.urn, size: stored.size ?? 0, path }) : '<index/>';
  const index = parseConfig(text, path);
  const attributes = { os: 'sculpt', board, version };
  const isThisImage = (entry: ConfigNode): boolean =>
    entry.type === 'image' && Object.entries(attributes).every(([name, value]) => entry.attributes[name] === value);
  if (index.children.some(isThisImage)) return { [path]: text };
  return {
    [path]: formatConfig({ ...index, children: [node('image', attributes), ...index.children] }, syntaxOf(text)),
  };
}
