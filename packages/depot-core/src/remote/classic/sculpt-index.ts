// Sculpt's index, <user>/index/<version>: the menu of what a provider offers for each arch.
import { decodeBytes, parseUrn } from '@eris-depot/eris/node';
import type { Wanted } from '../../archive/graph.js';
import { pathOf } from '../../archive/lookup.js';
import {
  ARCHES,
  ARCHIVE_TYPES,
  type ArchiveName,
  type ArchivePath,
  parseArchiveName,
  partsOf,
  typeOf,
} from '../../archive/path.js';
import { type ArchiveReader, archiveAt, whileReading } from '../../archive/reader.js';
import { type ConfigNode, childrenOf } from '../../config/node.js';
import { parseConfig } from '../../config/syntax.js';
import { DepotError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { archesFor, type Named, type Selection, type SelectOptions, selectNamed } from '../../resolve/selection.js';
import { decodeText } from '../../text.js';

interface Indexed {
  readonly name: ArchiveName;
  readonly arches: readonly string[];
}

function entriesBelow(group: ConfigNode, user: string, groupArches: readonly string[]): Indexed[] {
  return group.children.flatMap((child): Indexed[] => {
    const { arch, name, path } = child.attributes;
    const arches = groupArches.filter((candidate) => arch === undefined || candidate === arch);
    if (child.type === 'index') return entriesBelow(child, user, arches);
    if (!['pkg', 'src', 'api'].includes(child.type)) return [];
    const text = name ?? path;
    if (text === undefined) {
      const hint = 'give it a "name" attribute';
      throw new DepotError('bad-index', `this ${child.type} names no archive`, { place: child.place, hint });
    }
    const isFull = ARCHIVE_TYPES.some((type) => type === text.split('/')[1]);
    return [{ name: parseArchiveName(isFull ? text : `${user}/${child.type}/${text}`, child.place), arches }];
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

/** Selects as usual, except that an index brings what it lists for the arches that are asked for. */
export async function selectWithIndexes(
  named: Named,
  options: SelectOptions,
  isReadable = (path: ArchivePath): boolean => named.reader.archives.has(path),
): Promise<Selection> {
  const { reader, urn } = named;
  const asked = urn === undefined ? archesFor(reader, options) : [];
  const listed: Wanted[] = [];
  for (const { path } of asked.length > 0 ? named.wanted : []) {
    if (typeOf(path) !== 'index' || !isReadable(path)) continue;
    for (const { name, arches } of await readSculptIndex(reader, path))
      for (const arch of arches) if (asked.includes(arch)) listed.push({ path: pathOf(reader, name, options), arch });
  }
  return selectNamed({ ...named, wanted: [...named.wanted, ...listed] }, options);
}
