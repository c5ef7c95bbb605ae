// Finds the one file that a URN, ARCHIVE/FILE or URN/PATH stands for.
import { type Capability, parseUrn, readTree, type Tree } from '@eris-depot/eris/node';
import { DepotError, type Detail } from '../errors/error.js';
import type { Task } from '../task/task.js';
import { nearest } from '../text/nearest.js';
import { isUrn } from './closure.js';
import { diskFile } from './disk-image.js';
import { followLinks } from './links.js';
import { presentPathOf } from './lookup.js';
import {
  ARCHES,
  type ArchivePath,
  type ArchiveType,
  hasArch,
  hasVersion,
  isIndexFile,
  parseArchiveName,
} from './path.js';
import { type ArchiveReader, archiveAt, whileReading } from './reader.js';

export interface Content {
  readonly capability: Capability;
  readonly size?: number | undefined;
  /** Of a file that was named by its archive. */
  readonly origin?: { readonly archive: ArchivePath; readonly name: string } | undefined;
}

function fileIn(tree: Tree, owner: string, name: string): Content {
  const target = followLinks(tree, name);
  if (target === undefined) {
    throw new DepotError('bad-link', `${owner}/${name} leads outside its archive`, {
      hint: 'name the file by its own archive',
    });
  }
  const entry = tree.get(target);
  if (entry?.type === 'file') return entry;
  const inside = [...tree.keys()].filter((other) => target === '' || other.startsWith(`${target}/`)).sort();
  const isFolder = entry !== undefined || inside.length > 0;
  const details = isFolder
    ? inside.slice(0, 10).map((other): Detail => ['it holds', other])
    : nearest(name, tree.keys()).map((other): Detail => ['nearest', other]);
  throw new DepotError('no-such-file', isFolder ? `${owner}/${name} is a folder` : `${owner} has no file "${name}"`, {
    details,
    hint: 'name one of its files',
  });
}

/** Splits a path after its archive. The version may be left out. */
function splitArchive(reader: ArchiveReader, elements: readonly string[], task: Task): [ArchivePath, string] {
  const type = elements[1] as ArchiveType;
  const unversioned = hasArch(type) ? 4 : 3;
  if (type === 'pkg' && ARCHES.includes(elements[2] ?? '')) return splitArchive(reader, elements.toSpliced(2, 1), task);
  const exact = elements.slice(0, unversioned + Number(hasVersion(type))).join('/');
  // An element that starts with a digit is taken for a version, so that a wrong version is reported as one.
  const isExact =
    reader.archives.has(exact as ArchivePath) ||
    (elements.length > unversioned + 1 && /^\d/.test(elements[unversioned] ?? ''));
  const text = isExact ? exact : elements.slice(0, unversioned).join('/');
  return [presentPathOf(reader, parseArchiveName(text), task), elements.slice(text.split('/').length).join('/')];
}

export async function locateContent(reader: ArchiveReader, text: string, task: Task = {}): Promise<Content> {
  const elements = text.split('/');
  if (isUrn(text)) {
    const [urn = '', ...below] = elements;
    const capability = parseUrn(urn);
    if (below.length === 0) return { capability };
    return fileIn(await readTree(capability, reader.blocks).catch(whileReading(urn)), urn, below.join('/'));
  }
  const [path, name] = splitArchive(reader, elements, task);
  if (isIndexFile(path) && name === '') return { capability: parseUrn(archiveAt(reader, path).urn) };
  const disk = name === '' && (await diskFile(reader, path));
  if (disk) return disk;
  return { ...fileIn(await reader.files(path), path, name), origin: { archive: path, name } };
}
