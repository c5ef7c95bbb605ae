// The xz format, off the main thread. Tarballs, bundles and manifests all use it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import type { Transform } from 'node:stream';
import { DepotError } from '../../../errors/error.js';
import { runsOnMusl } from '../../../host/libc.js';
import { findProgram, runTool } from '../../../host/programs.js';
import { limiter } from '../../../task/limiter.js';
import { memoized } from '../../../task/memo.js';
import { unpackByProgram } from './xz-program.js';

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

interface Liblzma {
  createStream(coder: string, options: object): Transform & { cleanup(): void };
  readonly FILTER_LZMA2: string;
  readonly FILTER_X86: string;
  readonly CHECK_CRC32: number;
  readonly MODE_NORMAL: number;
  readonly MODE_FAST: number;
  readonly MF_BT4: number;
  readonly MF_HC4: number;
}

/** How hard xz looks for matches, by the names of its options. */
const SEARCHES = {
  /** That of `xz -6`. */
  deep: { mode: 'normal', mf: 'bt4', nice: 64, depth: 0 },
  /** Two thirds of that time, for 2% more bytes of programs and 5% more of text. */
  shallow: { mode: 'normal', mf: 'hc4', nice: 40, depth: 8 },
  /** A quarter of that time, for a tenth more bytes. */
  greedy: { mode: 'fast', mf: 'hc4', nice: 128, depth: 24 },
} as const;
export type Search = keyof typeof SEARCHES;

interface Tuning {
  readonly dictSize: number;
  /** Rewrites the addresses in x86 code first, so that calls of one function look alike. */
  readonly x86: boolean;
  readonly search: Search;
}

const library = (): Liblzma => createRequire(import.meta.url)('lzma-native');

/** The library has binaries only for glibc on x64 and arm64. Elsewhere the system's xz does all the work. */
function hasLibrary(): boolean {
  try {
    libraryLoads ??= !runsOnMusl() && Boolean(library());
  } catch {
    libraryLoads = false;
  }
  return libraryLoads;
}
let libraryLoads: boolean | undefined;

/** Without the user's options, which could change what xz does. */
const PLAIN_XZ = { XZ_DEFAULTS: '', XZ_OPT: '' };

const MIB = 2 ** 20;
const LEAST_DICTIONARY = 4096;
/** For fewer bytes, starting the xz program takes longer than it saves. */
const WORTH_A_PROCESS = 32768;
/** The library unpacks all that it is given at once, and xz expands up to 7,000-fold. */
const UNPACK_STEP = 8192;
/** Enough for `xz -9`. */
const DECODER_MEMORY = 128 * MIB;

/** Each of the library's encoders takes up to 100 MiB of this process. */
const inTurn = limiter(2);

function* slices(bytes: Uint8Array, step: number): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += step) yield bytes.subarray(at, at + step);
}

/** Joins small chunks and cuts large ones, since each costs a trip to another thread and cannot be aborted. */
async function* evened(chunks: Chunks): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    held.push(chunk);
    length += chunk.length;
    if (length < MIB) continue;
    yield* slices(Buffer.concat(held), MIB);
    held = [];
    length = 0;
  }
  yield Buffer.concat(held);
}

async function* through(coder: string, options: object, input: Chunks): AsyncGenerator<Uint8Array> {
  const stream = library().createStream(coder, options);
  const output: Uint8Array[] = [];
  stream.on('data', (chunk: Buffer) => output.push(chunk));
  const ended = once(stream, 'end');
  ended.catch(() => {});
  try {
    for await (const chunk of input) {
      await Promise.race([new Promise((done) => stream.write(chunk, done)), ended]);
      yield* output.splice(0);
    }
    stream.end();
    await ended;
    yield* output;
  } finally {
    stream.cleanup();
  }
}

async function compressByLibrary(chunks: Chunks, tuning: Tuning, signal?: AbortSignal): Promise<Uint8Array> {
  const { dictSize, x86, search } = tuning;
  const { FILTER_LZMA2, FILTER_X86, CHECK_CRC32, MODE_NORMAL, MODE_FAST, MF_BT4, MF_HC4 } = library();
  const { mode, mf, nice, depth } = SEARCHES[search];
  // No preset, since the library lets one override the dictionary's size.
  const lzma2 = {
    dictSize,
    mode: mode === 'fast' ? MODE_FAST : MODE_NORMAL,
    mf: mf === 'hc4' ? MF_HC4 : MF_BT4,
    niceLen: nice,
    depth,
  };
  const filters = [...(x86 ? [{ id: FILTER_X86 }] : []), { id: FILTER_LZMA2, options: lzma2 }];
  const options = { check: CHECK_CRC32, filters };
  async function* input(): AsyncGenerator<Uint8Array> {
    for await (const chunk of evened(chunks)) {
      signal?.throwIfAborted();
      yield chunk;
    }
  }
  const output: Uint8Array[] = [];
  for await (const chunk of through('streamEncoder', options, input())) output.push(chunk);
  return Buffer.concat(output);
}

function compressByProgram(
  program: string,
  chunks: Chunks,
  { dictSize, x86, search }: Tuning,
  signal?: AbortSignal,
): Promise<Uint8Array> {
  const lzma2 = Object.entries({ dict: dictSize, ...SEARCHES[search] }).map((option) => option.join('='));
  const filters = [...(x86 ? ['--x86'] : []), `--lzma2=${lzma2.join(',')}`];
  const args = ['--compress', '--stdout', '--threads=1', '--check=crc32', ...filters];
  return runTool({ program, debian: 'xz-utils' }, args, { input: evened(chunks), env: PLAIN_XZ, signal });
}

/** BusyBox's xz only unpacks. */
const canCompress = memoized((program: string) =>
  compressByProgram(program, [], { dictSize: LEAST_DICTIONARY, x86: false, search: 'deep' }).then(
    () => true,
    () => false,
  ),
);

/** For a platform that the library has no binary for. */
async function requireProgram(): Promise<string> {
  const program = findProgram('xz');
  if (program && (await canCompress(program))) return program;
  throw new DepotError(
    'missing-tool',
    'on this platform, compressed files need the xz of XZ Utils, which cannot be found',
    {
      hint: 'on Alpine: apk add xz; on Debian: apt-get install xz-utils',
    },
  );
}

/**
 * By default as `xz -6`, with a dictionary no larger than `size` needs: setting one up costs more than a small archive. The
 * system's xz does the work where there is one, since it is twice as fast as the library's prebuilt code.
 */
export async function compress(
  chunks: Chunks,
  size: number,
  signal?: AbortSignal,
  { x86 = false, search = 'deep' }: Partial<Omit<Tuning, 'dictSize'>> = {},
): Promise<Uint8Array> {
  const dictSize = Math.min(Math.max(2 ** Math.ceil(Math.log2(size)), LEAST_DICTIONARY), 8 * MIB);
  const tuning = { dictSize, x86, search };
  const program = size >= WORTH_A_PROCESS && findProgram('xz');
  if (program && (await canCompress(program))) return compressByProgram(program, chunks, tuning, signal);
  if (!hasLibrary()) return compressByProgram(await requireProgram(), chunks, tuning, signal);
  return inTurn(() => compressByLibrary(chunks, tuning, signal));
}

export const expandsTooFar = (maxBytes: number): DepotError =>
  new DepotError('expands-too-far', `it expands to more than the limit of ${maxBytes} bytes`);

const badXz = (fault: string, cause?: unknown): DepotError =>
  new DepotError('bad-xz', `it is not sound xz data: ${fault}`, { cause });

async function* decompressByLibrary(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  try {
    yield* through('streamDecoder', { memlimit: DECODER_MEMORY }, slices(bytes, UNPACK_STEP));
  } catch (cause) {
    if (!(cause instanceof Error && cause.name.startsWith('LZMA_'))) throw cause;
    throw badXz(cause.name === 'LZMA_BUF_ERROR' ? 'it ends too early' : cause.message, cause);
  }
}

async function* decompressByProgram(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  const args = ['--decompress', '--format=xz', '--threads=1', `--memlimit=${DECODER_MEMORY}`];
  const xz = spawn(await requireProgram(), args, { env: { ...process.env, ...PLAIN_XZ } });
  let said = '';
  xz.stderr.on('data', (chunk: Buffer) => (said += chunk));
  xz.stdin.on('error', () => {}).end(bytes);
  const ended = once(xz, 'close');
  ended.catch(() => {});
  try {
    yield* xz.stdout;
    const [status] = await ended;
    if (status !== 0) throw badXz(said.trim());
  } finally {
    xz.kill();
  }
}

export async function* decompress(bytes: Uint8Array, maxBytes: number): AsyncGenerator<Uint8Array> {
  let length = 0;
  for await (const chunk of hasLibrary() ? decompressByLibrary(bytes) : decompressByProgram(bytes)) {
    length += chunk.length;
    if (length > maxBytes) throw expandsTooFar(maxBytes);
    yield chunk;
  }
}

/** Cleared once the system's xz has refused sound data, as BusyBox's does. */
let programUnpacks = true;

/** The system's xz takes two thirds of the time of the library's prebuilt code. What it refuses, the library judges. */
export async function decompressBytes(bytes: Uint8Array, maxBytes: number): Promise<Buffer> {
  const triesProgram = programUnpacks && bytes.length >= WORTH_A_PROCESS;
  const unpacked = triesProgram && (await unpackByProgram(bytes, maxBytes, DECODER_MEMORY));
  if (unpacked) return unpacked;
  const chunks: Uint8Array[] = [];
  for await (const chunk of decompress(bytes, maxBytes)) chunks.push(chunk);
  if (triesProgram) programUnpacks = false;
  return Buffer.concat(chunks);
}
