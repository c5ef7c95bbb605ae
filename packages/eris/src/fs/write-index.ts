// Writes ERIS-FS 2 indexes as deterministic CBOR.
import type { BlockSink } from '../blocks.js';
import { itemAt } from '../bytes.js';
import { CAPABILITY_BYTES, type Capability } from '../capability.js';
import { cborCapability, cborSize, tagged, writeCbor } from '../cbor-writer.js';
import { encode } from '../encode.js';
import type { EncodeOptions } from '../seal.js';
import {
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
} from './entries.js';

/** Refuses whatever `decodeIndex` would refuse. */
export function encodeIndex(index: Index): Uint8Array {
  if (index.size > INDEX_LIMITS.entries) throw pastLimit('the number of entries in an index', INDEX_LIMITS.entries);
  const room = new Uint8Array(index.size * CAPABILITY_BYTES);
  const rows = Array.from(index, ([path, entry], i) => {
    const names = path.split('/');
    joinPath(names);
    return { names, order: orderOf(names), value: entryValue(path, entry, itemAt(room, CAPABILITY_BYTES, i)) };
  });
  checkPrefixes(index);
  rows.sort((a, b) => (a.order < b.order ? -1 : 1));
  const bytes = writeCbor(tagged(INDEX_TAG, [2, new Map(rows.map(({ names, value }) => [names, value]))]));
  if (bytes.length > INDEX_LIMITS.indexBytes) throw pastLimit('the size of an index', INDEX_LIMITS.indexBytes);
  return bytes;
}

export async function writeIndex(index: Index, sink?: BlockSink, options: EncodeOptions = {}): Promise<Capability> {
  return (await encode(encodeIndex(index), sink, options)).capability;
}

const utf8 = new TextEncoder();

/** A string that sorts as the path's CBOR does: by the number of components, then by each one's length and bytes. */
function orderOf(names: readonly string[]): string {
  const parts = [String.fromCharCode(names.length)];
  for (const name of names) {
    const bytes = /[^ -~]/.test(name) ? String.fromCharCode(...utf8.encode(name)) : name;
    parts.push(String.fromCharCode(bytes.length), bytes);
  }
  return parts.join('');
}

function entryValue(path: string, entry: Entry, room: Uint8Array): unknown[] {
  if (entry.type === 'index') return [ENTRY_CODES.index, cborCapability(entry.capability, room)];
  if (entry.type === 'link') {
    const names = entry.target.split('/');
    joinTarget(path, names);
    return [ENTRY_CODES.link, names];
  }
  const size = cborSize(entry.size);
  const code = entry.executable ? ENTRY_CODES.executable : ENTRY_CODES.file;
  return [code, cborCapability(entry.capability, room), entry.compression ? tagged(LZIP_TAG, size) : size];
}
