// Reads ERIS-FS indexes of versions 1 and 2.
import type { BlockSource } from '../blocks.js';
import { type Capability, formatUrn } from '../capability.js';
import { CborReader } from '../cbor-reader.js';
import { contentSize, decodeBytes } from '../decode.js';
import { ErisError, quote, within } from '../errors.js';
import type { ReadOptions } from '../open.js';
import { mapLimited } from '../pipeline.js';
import {
  badIndex,
  checkPrefixes,
  ENTRY_CODES,
  type Entry,
  INDEX_LIMITS,
  INDEX_TAG,
  type Index,
  joinPath,
  joinTarget,
  LZIP_TAG,
  pastLimit,
  UNKNOWN_SIZE,
} from './entries.js';

/** Whether some content begins as an index does. Five bytes are enough to tell. */
export function startsLikeIndex(bytes: Uint8Array): boolean {
  return (
    bytes.length >= 5 && bytes[0] === 0xda && new DataView(bytes.buffer).getUint32(bytes.byteOffset + 1) === INDEX_TAG
  );
}

export function decodeIndex(bytes: Uint8Array): Index {
  if (bytes.length > INDEX_LIMITS.indexBytes) throw pastLimit('the size of an index', INDEX_LIMITS.indexBytes);
  if (!startsLikeIndex(bytes)) throw badIndex('it does not start with the ERIS-FS tag');
  const cbor = new CborReader(bytes, badIndex);
  cbor.tag(INDEX_TAG);
  if (cbor.head('array') !== 2) throw badIndex('it is not a version followed by entries');
  const version = cbor.head('number');
  if (version !== 1 && version !== 2) throw badIndex(`it has version ${version}, and only 1 and 2 are known`);
  const count = cbor.head('map');
  if (count > INDEX_LIMITS.entries) throw pastLimit('the number of entries in an index', INDEX_LIMITS.entries);
  const index = new Map<string, Entry>();
  for (let i = 0; i < count; i++) {
    const path = joinPath(readNames(cbor, version));
    if (index.has(path)) throw badIndex(`the path ${quote(path)} occurs twice`);
    index.set(path, readEntry(cbor, version, path));
  }
  cbor.end();
  checkPrefixes([...index.keys()]);
  return index;
}

function readNames(cbor: CborReader, version: number): string[] {
  const { pathBytes } = INDEX_LIMITS;
  // One dialect of version 1 joins the components.
  if (version === 1 && cbor.peek() === 'text') return cbor.text(pathBytes).split('/');
  const count = cbor.head('array');
  if (count > pathBytes + 1) throw pastLimit('the length of a path', pathBytes);
  const names: string[] = [];
  while (names.length < count) names.push(cbor.text(pathBytes));
  return names;
}

function readEntry(cbor: CborReader, version: number, path: string): Entry {
  const fields = cbor.head('array');
  const code = fields > 0 ? cbor.head('number') : undefined;
  if (fields === 2 && code === ENTRY_CODES.index) return { type: 'index', capability: cbor.capability() };
  if (fields === 2 && code === ENTRY_CODES.link) {
    return { type: 'link', target: joinTarget(path, readNames(cbor, version)) };
  }
  const executable = code === ENTRY_CODES.executable;
  if (fields !== (version === 1 ? 2 : 3) || !(executable || code === ENTRY_CODES.file)) {
    throw badIndex(`the entry for ${quote(path)} is not a file, a link or an index`);
  }
  const capability = cbor.capability();
  if (version === 1) return { type: 'file', capability, size: UNKNOWN_SIZE, executable };
  if (cbor.peek() !== 'tag') return { type: 'file', capability, size: cbor.head('number'), executable };
  cbor.tag(LZIP_TAG);
  return { type: 'file', capability, size: cbor.head('number'), executable, compression: 'lzip' };
}

export async function readIndex(
  capability: Capability,
  source: BlockSource,
  options: ReadOptions = {},
): Promise<Index> {
  const { signal, kernel } = options;
  let index: Index;
  try {
    index = decodeIndex(await decodeBytes(capability, source, { signal, kernel, maxSize: INDEX_LIMITS.indexBytes }));
  } catch (error) {
    const isHuge = error instanceof ErisError && error.code === 'too-large';
    throw within(formatUrn(capability), isHuge ? pastLimit('the size of an index', INDEX_LIMITS.indexBytes) : error);
  }
  return withSizes(index, source, { signal, kernel });
}

async function withSizes(index: Index, source: BlockSource, options: ReadOptions): Promise<Index> {
  const lacksSize = (entry: Entry): boolean => entry.type === 'file' && entry.size === UNKNOWN_SIZE;
  const entries = [...index];
  if (!entries.some(([, entry]) => lacksSize(entry))) return index;
  const measure = async ([path, entry]: [string, Entry]): Promise<[string, Entry]> => {
    if (entry.type !== 'file') return [path, entry];
    try {
      return [path, { ...entry, size: await contentSize(entry.capability, source, options) }];
    } catch (error) {
      throw within(quote(path), error);
    }
  };
  return new Map(await mapLimited(entries, 8, measure));
}
