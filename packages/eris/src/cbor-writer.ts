// Writes plain CBOR in its shortest form. The main entry of cbor-x is avoided: it loads a native add-on and streams.
import * as decoding from 'cbor-x/decode';
import { Encoder } from 'cbor-x/encode';
import { CAPABILITY_BYTES, type Capability, writeCapability } from './capability.js';
import { CAPABILITY_TAG } from './cbor-reader.js';
import { ErisError } from './errors.js';

// This entry exports Tag, but its declarations leave it out.
const { Tag } = decoding as unknown as typeof import('cbor-x');

let encoder: Encoder | undefined;

/** The result is a view of a buffer that the encoder goes on to use. */
function encoded(value: unknown): Uint8Array {
  encoder ??= new Encoder({
    useRecords: false,
    mapsAsObjects: false,
    tagUint8Array: false,
    variableMapSize: true,
  } as object);
  return encoder.encode(value);
}

export const writeCbor = (value: unknown): Uint8Array => new Uint8Array(encoded(value));

/** A key and its value, as they follow each other in a map. The bytes are valid until the next call. */
export const writeCborItems = (key: unknown, value: unknown): Uint8Array => encoded([key, value]).subarray(1);

/** What comes before the items of a map: their count, with the major type of a map in place of that of a number. */
export const mapHead = (count: number): Uint8Array =>
  writeCbor(count).map((byte, at) => (at === 0 ? byte | 0xa0 : byte));

export function tagged(tag: number, value: unknown): unknown {
  return new Tag(value, tag);
}

/** cbor-x would write a number past 32 bits as a float. */
export function cborSize(size: number): number | bigint {
  if (!Number.isSafeInteger(size) || size < 0) throw new ErisError('bad-argument', `${size} is not a size`);
  return size < 2 ** 32 ? size : BigInt(size);
}

/** `room` saves an allocation where many are written. */
export function cborCapability(capability: Capability, room: Uint8Array = new Uint8Array(CAPABILITY_BYTES)): unknown {
  // 0.4.0 differs from 1.0.0 in its URN alone.
  if (capability.version === '0.2.0' || capability.version === '0.3.0') {
    throw new ErisError('bad-argument', `a capability of ERIS ${capability.version} cannot be written as CBOR`);
  }
  return tagged(CAPABILITY_TAG, writeCapability(capability, room));
}
