// Sculpt's index, <user>/index/<version>: the menu of what a provider offers for each arch.
import { decodeBytes, parseUrn } from '@eris-depot/eris/node';
import { type ConfigNode, childrenOf } from '../config/node.js';
import { parseConfig } from '../config/syntax.js';
import { DepotError } from '../errors/error.js';
import { LIMITS } from '../errors/limits.js';
import { decodeText } from '../text/decode.js';
import { ARCHES, ARCHIVE_TYPES, type ArchiveName, type ArchivePath, parseArchiveName, partsOf } from './path.js';
import { type ArchiveReader, archiveAt, whileReading } from './reader.js';

export interface Indexed {
  readonly name: ArchiveName;
  readonly arches: readonly string[];
  /** A few words about it. */
  readonly info?: string | undefined;
}

function entriesBelow(group: ConfigNode, user: string, groupArches: readonly string[]): Indexed[] {
  return group.children.flatMap((child): Indexed[] => {
    const { arch, name, path, info } = child.attributes;
    const arches = groupArches.filter((candidate) => arch === undefined || candidate === arch);
    if (child.type === 'index') return entriesBelow(child, user, arches);
    if (!['pkg', 'src', 'api'].includes(child.type)) return [];
    const text = name ?? path;
    if (text === undefined) {
      const hint = 'give it a "name" attribute';
      throw new DepotError('bad-index', `this ${child.type} names no archive`, { place: child.place, hint });
    }
    const isFull = ARCHIVE_TYPES.some((type) => type === text.split('/')[1]);
    return [{ name: parseArchiveName(isFull ? text : `${user}/${child.type}/${text}`, child.place), arches, info }];
  });
}

export async function readSculptIndex(reader: ArchiveReader, path: ArchivePath): Promise<Indexed[]> {
  const capability = parseUrn(archiveAt(reader, path).urn);
  const bytes = await decodeBytes(capability, reader.blocks, { maxSize: LIMITS.textFileBytes }).catch(
    whileReading(path),
  );
  const root = parseConfig(decodeText(bytes, path), path);
  const supported = childrenOf(root, 'supports').flatMap(({ attributes }) => attributes.arch ?? []);
  return entriesBelow(root, partsOf(path).user, supported.length > 0 ? supported : ARCHES);
}
