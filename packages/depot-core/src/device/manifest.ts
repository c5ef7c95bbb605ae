// The boot module from which eris_rom learns the URN of each label, the id of its version, and the key of its updates.
import { createHash } from 'node:crypto';
import { capabilityToBytes, parseUrn } from '@eris-depot/eris/node';
import { DepotError } from '../errors/error.js';
import type { Module } from '../resolve/boot-modules.js';
import { FORMAT_VERSION } from './disk.js';
import type { DeviceKey } from './key.js';

const HEADER_BYTES = 64;
const ENTRY_BYTES = 80;
const ID_AT = 16;

export const idIn = (manifest: Buffer): Buffer => manifest.subarray(ID_AT, ID_AT + 32);

function capabilityOf({ label, urn }: Module): Uint8Array {
  const capability = parseUrn(urn);
  if (capability.version === '1.0.0') return capabilityToBytes(capability);
  throw new DepotError(
    'bad-rom-store',
    `the ROM "${label}" is encoded by a draft of ERIS, which eris_rom cannot read`,
    {
      hint: 'decode it with "depot eris decode", and add the file with --module',
    },
  );
}

/** `stored` is in the order of the labels' bytes. `rest` describes all else that makes this version what it is. */
export function formatManifest(stored: readonly Module[], key: DeviceKey | undefined, rest: string): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  const modulus = key?.modulus ?? new Uint8Array();
  header.write('ERISROMS');
  header.writeUInt32LE(FORMAT_VERSION, 8);
  header.writeUInt32LE(stored.length, 12);
  header.writeUInt32LE(key?.exponent ?? 0, 48);
  header.writeUInt32LE(modulus.length, 52);

  const entries = Buffer.alloc(stored.length * ENTRY_BYTES);
  let labelAt = HEADER_BYTES + modulus.length + entries.length;
  for (const [index, rom] of stored.entries()) {
    const entry = entries.subarray(index * ENTRY_BYTES);
    entry.set(capabilityOf(rom));
    entry.writeUInt16LE(Buffer.byteLength(rom.label), 66);
    entry.writeUInt32LE(labelAt, 68);
    entry.writeBigUInt64LE(BigInt(rom.size), 72);
    labelAt += Buffer.byteLength(rom.label);
  }
  const manifest = Buffer.concat([header, modulus, entries, Buffer.from(stored.map(({ label }) => label).join(''))]);
  manifest.set(createHash('sha256').update(manifest).update(rest).digest(), ID_AT);
  return manifest;
}
