// Capabilities as CBOR, alone and in link files (`.eris`).
import { concatBytes } from './bytes.js';
import type { Capability } from './capability.js';
import { CborReader } from './cbor-reader.js';
import { cborCapability, cborSize, tagged, writeCbor } from './cbor-writer.js';
import { ErisError } from './errors.js';

export interface LinkFile {
  readonly capability: Capability;
  readonly size: number;
  /** A MIME type. */
  readonly type: string;
  /** A map as encoded CBOR, since it may hold anything. Absent when it is empty. */
  readonly attributes?: Uint8Array | undefined;
}

const SELF_DESCRIBED_TAG = 55799;
const EMPTY_MAP = 0xa0;
const MAX_TYPE_BYTES = 1024;

const refusing =
  (what: string) =>
  (reason: string): ErisError =>
    new ErisError('bad-cbor', `not ${what}: ${reason}`);

export function capabilityToCbor(capability: Capability): Uint8Array {
  return writeCbor(cborCapability(capability));
}

export function capabilityFromCbor(bytes: Uint8Array): Capability {
  const cbor = new CborReader(bytes, refusing('an ERIS capability'));
  const capability = cbor.capability();
  cbor.end();
  return capability;
}

export function encodeLinkFile({ capability, size, type, attributes }: LinkFile): Uint8Array {
  const plain = writeCbor(tagged(SELF_DESCRIBED_TAG, [cborCapability(capability), cborSize(size), type, new Map()]));
  const bytes = attributes ? concatBytes([plain.subarray(0, -1), attributes]) : plain;
  // Whatever is written must be readable.
  decodeLinkFile(bytes);
  return bytes;
}

export function decodeLinkFile(bytes: Uint8Array): LinkFile {
  const refuse = refusing('an ERIS link file');
  const cbor = new CborReader(bytes, refuse);
  cbor.tag(SELF_DESCRIBED_TAG);
  if (cbor.head('array') !== 4) throw refuse('it does not have four fields');
  const link = { capability: cbor.capability(), size: cbor.head('number'), type: cbor.text(MAX_TYPE_BYTES) };
  if (cbor.peek() !== 'map') throw refuse('its attributes are not a map');
  const attributes = cbor.item();
  cbor.end();
  return attributes[0] === EMPTY_MAP ? link : { ...link, attributes: new Uint8Array(attributes) };
}
