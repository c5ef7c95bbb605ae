// Read capabilities and block references, as bytes and as text.
import base32 from 'hi-base32';
import { ErisError, quote } from './errors.js';

export type BlockSize = 1024 | 32768;
/** The version of the specification. All but 1.0.0 are drafts. */
export type Version = '1.0.0' | '0.4.0' | '0.3.0' | '0.2.0';

/** All that is needed to find, verify and decrypt some content. */
export interface Capability {
  readonly blockSize: BlockSize;
  readonly level: number;
  readonly reference: Uint8Array;
  readonly key: Uint8Array;
  readonly version: Version;
}

interface VersionRules {
  readonly prefix: string;
  /** The first byte of a capability, for 1 KiB and for 32 KiB blocks. */
  readonly sizeBytes: readonly [number, number];
  /** Whether inner nodes are encrypted like leaves, so that their keys cannot be verified. */
  readonly nodesAsLeaves: boolean;
}

export const VERSIONS: Readonly<Record<Version, VersionRules>> = {
  '1.0.0': { prefix: 'urn:eris:', sizeBytes: [0x0a, 0x0f], nodesAsLeaves: false },
  '0.4.0': { prefix: 'urn:erisx3:', sizeBytes: [0x0a, 0x0f], nodesAsLeaves: false },
  '0.3.0': { prefix: 'urn:erisx2:', sizeBytes: [0x0a, 0x0f], nodesAsLeaves: true },
  '0.2.0': { prefix: 'urn:erisx2:', sizeBytes: [0x00, 0x01], nodesAsLeaves: true },
};

export const CAPABILITY_BYTES = 66;
const BLOCK_PREFIX = 'urn:blake2b:';

export function capabilityToBytes(capability: Capability): Uint8Array {
  return writeCapability(capability, new Uint8Array(CAPABILITY_BYTES));
}

export function writeCapability(
  { blockSize, level, reference, key, version }: Capability,
  bytes: Uint8Array,
): Uint8Array {
  bytes[0] = VERSIONS[version].sizeBytes[blockSize === 1024 ? 0 : 1];
  bytes[1] = level;
  bytes.set(reference, 2);
  bytes.set(key, 34);
  return bytes;
}

/** The binary form does not tell its version. */
export function capabilityFromBytes(bytes: Uint8Array, version: Version = '1.0.0'): Capability {
  const { blockSize, level, reference, key } = capabilityIn(bytes, version);
  return { blockSize, level, reference: new Uint8Array(reference), key: new Uint8Array(key), version };
}

/** Its reference and key are views of `bytes`. For the files of a large index, that takes half the memory of copies. */
export function capabilityIn(bytes: Uint8Array, version: Version = '1.0.0'): Capability {
  if (bytes.length !== CAPABILITY_BYTES) {
    throw new ErisError('bad-urn', `a capability has ${CAPABILITY_BYTES} bytes, not ${bytes.length}`);
  }
  const blockSize = ([1024, 32768] as const)[VERSIONS[version].sizeBytes.indexOf(bytes[0] as number)];
  if (!blockSize) throw new ErisError('bad-urn', `a capability has the unknown block size code ${bytes[0]}`);
  return { blockSize, level: bytes[1] as number, reference: bytes.subarray(2, 34), key: bytes.subarray(34), version };
}

export function formatUrn(capability: Capability): string {
  return VERSIONS[capability.version].prefix + toBase32(capabilityToBytes(capability));
}

export function parseUrn(text: string): Capability {
  const refuse = (reason: string): ErisError =>
    new ErisError('bad-urn', `${quote(text)} is not an ERIS URN: ${reason}`, {
      hint: 'an ERIS URN is "urn:eris:" and 106 characters from A-Z and 2-7; check that it was copied whole',
    });
  // The scheme and the namespace of a URN are not case-sensitive (RFC 8141).
  const prefix = /^urn:eris(x[23])?:/i.exec(text)?.[0].toLowerCase();
  if (!prefix) throw refuse('it does not start with "urn:eris:"');
  const bytes = fromBase32(text.slice(prefix.length), CAPABILITY_BYTES, refuse);
  const version = (Object.keys(VERSIONS) as Version[]).find(
    (name) => VERSIONS[name].prefix === prefix && VERSIONS[name].sizeBytes.includes(bytes[0] as number),
  );
  if (!version) throw refuse('its block size is neither 1 KiB nor 32 KiB');
  return capabilityFromBytes(bytes, version);
}

/** The 52 characters that name a block's file. */
export function formatReference(reference: Uint8Array): string {
  return toBase32(reference);
}

export function formatBlockUrn(reference: Uint8Array): string {
  return BLOCK_PREFIX + toBase32(reference);
}

/** Reads a reference, with or without `urn:blake2b:` before it. */
export function parseReference(text: string): Uint8Array {
  const prefixed = text.slice(0, BLOCK_PREFIX.length).toLowerCase() === BLOCK_PREFIX;
  const refuse = (reason: string): ErisError =>
    new ErisError('bad-urn', `${quote(text)} is not a block reference: ${reason}`);
  return fromBase32(prefixed ? text.slice(BLOCK_PREFIX.length) : text, 32, refuse);
}

const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';

const base32Length = (bytes: number): number => Math.ceil((bytes * 8) / 5);

function toBase32(bytes: Uint8Array): string {
  return base32.encode(bytes).slice(0, base32Length(bytes.length));
}

function fromBase32(text: string, length: number, refuse: (reason: string) => ErisError): Uint8Array {
  const stray = /[^A-Z2-7]/u.exec(text);
  if (stray) throw refuse(`${quote(stray[0])} is not a base32 character`);
  if (text.length !== base32Length(length)) {
    throw refuse(`it has ${text.length} base32 characters instead of ${base32Length(length)}`);
  }
  const bytes = new Uint8Array(base32.decode.asBytes(text));
  // The last character has spare bits. Were they free, one content would have several URNs.
  const spareBits = text.length * 5 - length * 8;
  if (ALPHABET.indexOf(text.at(-1) ?? '') % 2 ** spareBits !== 0) throw refuse('its last character is wrong');
  return bytes;
}
