// ERIS: the vector kernels against the noble code in memory, and the command against b2sum on a file of 1 GiB.
import { createCipheriv } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { BlockSize, VectorKernel } from '@eris-depot/eris/node';
import { blake2b } from '@noble/hashes/blake2.js';
import { DEPOT, inTurns, peakMiB, REFERENCE_DATA, report, run, scratch, seconds, sideBySide } from './harness.js';

// The built library, since only that has its worker beside it.
const eris: typeof import('@eris-depot/eris/node') = await import(pathToFileURL(resolve('dist/eris-node.js')).href);
const portable: typeof import('@eris-depot/eris') = await import(pathToFileURL(resolve('dist/eris.js')).href);
const { vectorKernel, instructionSet } = await eris.vectorKernelInUse();

const MiB = 2 ** 20;
const ROUNDS = 7;
const threads = Math.min(availableParallelism(), 5);

/** The specification's long content, a MiB or more at a time. */
function keyStream(name: string): (size: number) => Buffer {
  const cipher = createCipheriv('chacha20', blake2b(Buffer.from(name), { dkLen: 32 }), Buffer.alloc(16));
  return (size) => cipher.update(Buffer.alloc(size));
}

async function againstNoble(blockSize: BlockSize): Promise<void> {
  const content = keyStream('in memory')(128 * MiB);
  const store = new eris.MemoryBlockStore();
  // This also warms up the compiler and starts the threads.
  const { capability } = await eris.encode(content, store, { blockSize });
  const decode = async (end: number, kernel: VectorKernel | undefined, reuse: boolean): Promise<void> => {
    let size = 0;
    for await (const chunk of eris.decode(capability, store, { kernel, end, reuse })) size += chunk.length;
    if (size !== end) throw new Error(`decoded ${size} of ${end} bytes`);
  };
  const works: Record<string, (size: number, kernel: VectorKernel | undefined) => Promise<unknown>> = {
    encode: (size, kernel) => eris.encode(content.subarray(0, size), undefined, { blockSize, kernel }),
    decode: (size, kernel) => decode(size, kernel, false),
    // As files and folders are written.
    'decode with reuse': (size, kernel) => decode(size, kernel, true),
  };
  for (const [verb, work] of Object.entries(works)) {
    const sizes = [16 * MiB, 64 * MiB, content.length, content.length];
    const kernels = [eris.plainVectorKernel, portable.localVectorKernel, eris.localVectorKernel, undefined];
    const times = await inTurns(
      sizes.map((size, index) => () => work(size, kernels[index])),
      ROUNDS,
    );
    const [noble = 0, wasm = 0, one = 0, all = 0] = times.map((time, index) => (sizes[index] ?? 0) / 1e6 / time);
    const what = `${verb}, ${blockSize / 1024} KiB blocks`;
    report(`${what}, noble`, noble, 'MB/s');
    report(`${what}, WebAssembly as in a browser`, wasm, 'MB/s');
    report(`${what}, ${vectorKernel} on 1 thread`, one, 'MB/s');
    report(`${what}, ${vectorKernel} on ${threads} threads`, all, 'MB/s');
    report(`${what}, 1 thread against noble`, one / noble, 'times', { atLeast: 7 });
    report(`${what}, ${threads} threads against noble`, all / noble, 'times', { atLeast: 12 });
  }
}

function checkUrn(name: string, urn: string): void {
  const answers = join(REFERENCE_DATA, 'eris/large-content.json');
  if (!existsSync(answers)) {
    console.log('skipped: the check of the URN (set DEPOT_REFERENCE_DATA)');
    return;
  }
  const streams: Record<string, unknown>[] = JSON.parse(readFileSync(answers, 'utf8'));
  const expected = streams.find((stream) => stream.name === name && stream['spec-version'] === '1.0.0')?.urn;
  if (urn !== expected) throw new Error(`the stream "${name}" gives ${urn}, not ${expected}`);
  console.log(`the URN of "${name}" is the specification's`);
}

async function againstB2sum(): Promise<void> {
  const name = '1GiB (block size 32KiB)';
  const file = join(scratch(), 'stream');
  const next = keyStream(name);
  for (let written = 0; written < 1024; written += 16) appendFileSync(file, next(16 * MiB));
  run(['sync', file]);
  const encode = [...DEPOT, 'eris', 'encode', file];
  checkUrn(name, run(encode).stdout.trim());
  const commands = [
    ['b2sum', file],
    encode,
    [...encode, '--block-size', '1k'],
    ['env', 'DEPOT_KERNEL=wasm', ...encode],
  ];
  const [b2sum = 0, large = 0, small = 0, wasm = 0] = await sideBySide(commands, ROUNDS);
  report('b2sum of 1 GiB', b2sum, 's');
  report('depot eris encode of 1 GiB', large, 's');
  report('depot eris encode of 1 GiB against b2sum', large / b2sum, 'times', { atMost: 0.7 });
  report('the same with DEPOT_KERNEL=wasm', wasm / b2sum, 'times', { atMost: 1.5 });
  report('depot eris encode of 1 GiB, peak memory', peakMiB(encode), 'MiB', { atMost: 200 });
  report('depot eris encode of 1 GiB in 1 KiB blocks against b2sum', small / b2sum, 'times');

  const blocks = scratch();
  const urn = run([...encode, '--to', blocks]).stdout.trim();
  run(['sync', '-f', blocks]);
  const decode = [...DEPOT, 'eris', 'decode', urn, '--from', blocks, '-o', '/dev/null'];
  report(
    'depot eris decode of 1 GiB of flat blocks against b2sum',
    (await seconds(() => run(decode))) / b2sum,
    'times',
  );
  report('depot eris decode of 1 GiB, peak memory', peakMiB(decode), 'MiB');
}

async function smallFiles(): Promise<void> {
  const count = 20_000;
  const folder = scratch();
  const next = keyStream('small files');
  for (let i = 0; i < count; i++) {
    mkdirSync(join(folder, `${i % 400}`), { recursive: true });
    writeFileSync(join(folder, `${i % 400}`, `${i}.c`), next((i * 37) % 8192));
  }
  const store = new eris.MemoryBlockStore();
  const { capability } = await eris.encodeFolder(folder, store);
  report('encodeFolder, files of up to 8 KiB', count / (await seconds(() => eris.encodeFolder(folder))), 'files/s');
  const copying = await seconds(() => run(['cp', '-r', folder, scratch()]));
  const decoding = await seconds(() => eris.decodeFolder(capability, store, scratch()));
  report('decodeFolder of those files against cp -r', decoding / copying, 'times');
}

console.log(`the vector kernel is ${vectorKernel}${instructionSet ? ` (${instructionSet})` : ''}`);
await againstNoble(32768);
await againstNoble(1024);
await againstB2sum();
await smallFiles();
