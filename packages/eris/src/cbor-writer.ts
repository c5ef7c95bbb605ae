// Writes plain CBOR in its shortest form. The main entry of cbor-x is avoided: it loads a native add-on and streams.
import * as decoding from 'cbor-x/decode';
import { Encoder } from 'cbor-x/encode';
import { CAPABILITY_BYTES, type Capability, writeCapability } from './capability.js';
import { CAPABILITY_TAG } from './cbor-reader.js';
import { ErisError } from './errors.js';

// This entry exports Tag, but its declarations leave it out.
const { Tag } = decoding as unknown as typeof import('cbor-x');

export function writeCbor(value: unknown): Uint8Array {
  const options = { useRecords: false, mapsAsObjects: false, tagUint8Array: false, variableMapSize: true };
  // The encoder returns a view of a buffer that it goes on to use.
  return new Uint8Array(new Encoder(options).encode(value));
}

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
