// Writes ERIS-FS 2 indexes as deterministic CBOR.
import type { BlockSink } from '../blocks.js';
import { mapKey } from '../bytes.js';
import { CAPABILITY_BYTES, type Capability } from '../capability.js';
import { cborCapability, cborSize, mapHead, tagged, writeCbor, writeCborItems } from '../cbor-writer.js';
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

/** Takes the entries of an index one by one, and keeps only their CBOR, which is a fraction of their size as objects. */
export class IndexEncoder {
  /** By path. Each is a key and its value, with a character for each byte. */
  readonly #rows = new Map<string, string>();
  readonly #room = new Uint8Array(CAPABILITY_BYTES);

  set(path: string, entry: Entry): void {
    const names = path.split('/');
    joinPath(names);
    this.#rows.set(path, mapKey(writeCborItems(names, entryValue(path, entry, this.#room))));
  }

  finish(): Uint8Array {
    requireFewEnough(this.#rows.size);
    checkPrefixes([...this.#rows.keys()]);
    // A row starts with its key, so this is the order of the keys' bytes, which deterministic CBOR asks for.
    const rows = [...this.#rows.values()].sort();
    const start = writeCbor(tagged(INDEX_TAG, [2, new Map()])).subarray(0, -1);
    rows.unshift(mapKey(start), mapKey(mapHead(rows.length)));
    const length = rows.reduce((sum, row) => sum + row.length, 0);
    if (length > INDEX_LIMITS.indexBytes) throw pastLimit('the size of an index', INDEX_LIMITS.indexBytes);
    const bytes = new Uint8Array(length);
    let at = 0;
    for (const row of rows) for (let i = 0; i < row.length; i++) bytes[at++] = row.charCodeAt(i);
    return bytes;
  }
}

function requireFewEnough(entries: number): void {
  if (entries > INDEX_LIMITS.entries) throw pastLimit('the number of entries in an index', INDEX_LIMITS.entries);
}

/** Refuses whatever `decodeIndex` would refuse. */
export function encodeIndex(index: Index): Uint8Array {
  requireFewEnough(index.size);
  const encoder = new IndexEncoder();
  for (const [path, entry] of index) encoder.set(path, entry);
  return encoder.finish();
}

export async function writeIndex(index: Index, sink?: BlockSink, options: EncodeOptions = {}): Promise<Capability> {
  return (await encode(encodeIndex(index), sink, options)).capability;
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
