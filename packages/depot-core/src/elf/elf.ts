// Reads an ELF file as a loader does (System V ABI, chapters 4 and 5).
import { DepotError } from '../errors/error.js';
import { type Linkage, readLinkage } from './dynamic.js';
import { badElf, fieldsOf } from './fields.js';
import { PT_DYNAMIC, PT_INTERP, PT_LOAD, readSegments, type Segment } from './segments.js';

export interface Elf extends Linkage {
  /** The Genode arches that run it: both for 32-bit ARM, and none for a machine that Genode lacks. */
  readonly arches: readonly string[];
  /** The machine, for messages. */
  readonly machine: string;
  /** Whether it has a dynamic segment. If not, it needs nothing and lists no symbol. */
  readonly dynamic: boolean;
  readonly interpreter: string | undefined;
  /** The segments that are loaded. An object file has none. */
  readonly segments: readonly Segment[];
}

const MACHINES = [
  { number: 3, word: 4, copyRelocation: 5, arches: ['x86_32'] },
  { number: 62, word: 8, copyRelocation: 5, arches: ['x86_64'] },
  { number: 40, word: 4, copyRelocation: 20, arches: ['arm_v6', 'arm_v7a'] },
  { number: 183, word: 8, copyRelocation: 1024, arches: ['arm_v8a'] },
  { number: 243, word: 8, copyRelocation: 4, arches: ['riscv'] },
];

const UNLINKED = { dynamic: false, needed: [], hashed: false, defined: new Map(), imported: new Map() } as const;

/** Needs only the first four bytes. */
export function isElf(bytes: Uint8Array): boolean {
  return bytes[0] === 0x7f && bytes[1] === 0x45 && bytes[2] === 0x4c && bytes[3] === 0x46;
}

/** Throws `not-elf` or `bad-elf`, and nothing else, whatever the bytes are. */
export function readElf(bytes: Uint8Array, file: string): Elf {
  if (!isElf(bytes)) {
    throw new DepotError('not-elf', `${file} is not an ELF file`, {
      place: { file },
      hint: 'Genode can run or load only ELF files',
    });
  }
  const [wordClass, byteOrder] = bytes.subarray(4, 6);
  if (wordClass !== 1 && wordClass !== 2) throw badElf(file, 'its header names neither 32 nor 64 bits');
  if (byteOrder === 2) {
    return { ...UNLINKED, arches: [], machine: 'a big-endian machine', interpreter: undefined, segments: [] };
  }
  if (byteOrder !== 1) throw badElf(file, 'its header names no byte order');
  const fields = fieldsOf(bytes, 4 * wordClass, file);
  const number = fields.unsigned(18, 2);
  const known = MACHINES.find((machine) => machine.number === number && machine.word === fields.word);
  const segments = readSegments(fields);
  const dynamic = segments.find(({ type }) => type === PT_DYNAMIC);
  const interpreter = segments.find(({ type }) => type === PT_INTERP);
  const path = interpreter && fields.bytes(interpreter.offset, interpreter.fileSize, 'the name of its interpreter');
  return {
    arches: known?.arches ?? [],
    machine: known?.arches.join(' or ') ?? `the ${8 * fields.word}-bit machine ${number}`,
    interpreter: path?.toString('utf8', 0, 4096).split('\0')[0],
    segments: segments.filter(({ type }) => type === PT_LOAD),
    ...(dynamic ? { dynamic: true, ...readLinkage(fields, segments, dynamic, known?.copyRelocation) } : UNLINKED),
  };
}
