// Shares large jobs between the calling thread and a pool of workers.
import { returnBuffer, takeBuffer } from '../buffers.js';
import { gather, type Job, type JobResult, type VectorKernel, type VectorKernelOptions } from '../vector-kernel/job.js';
import { type DirectJob, runDirectJob } from './direct-job.js';
import { PoolThread } from './pool-thread.js';
import { takeTurns } from './turns.js';
import { loadLocalCompute, localVectorKernel } from './vector-kernel.js';
import { type Fault, type WritePlainJob, writePlain } from './write-plain-job.js';

/** A worker takes about as long to start as this much takes to encode, so less could not gain from one. */
const START_AFTER_BYTES = 12 * 2 ** 20;
/** A smaller job takes less time to do than to send to a worker. */
const MIN_JOB_BYTES = 96 * 1024;
/** Making a file takes about as long as decoding this much into it. */
const BYTES_PER_FILE = 32 * 1024;
/** The calling thread cannot read and store fast enough to keep more workers busy. */
const MAX_WORKERS = 4;
/** Enough queued jobs that a worker stays busy while the calling thread reads, stores, or does a job itself. */
const JOBS_PER_WORKER = 3;

let bytesSeen = 0;
let pool: PoolThread[] | undefined;

function startPool(): PoolThread[] {
  const size = Math.min(process.getBuiltinModule('node:os').availableParallelism() - 1, MAX_WORKERS);
  const workers: PoolThread[] = [];
  try {
    while (workers.length < size) workers.push(new PoolThread());
  } catch {
    // Threads may be forbidden or used up. The calling thread can do all the work.
  }
  return workers;
}

export function startWorkers(): void {
  pool ??= startPool();
}

/** Starts the workers if this much work is worth it. */
export function expectBytes(size: number): void {
  if (size >= START_AFTER_BYTES) startWorkers();
}

/** The least busy worker that can take a job of this size. */
function freeWorker(bytes: number): PoolThread | undefined {
  bytesSeen += bytes;
  expectBytes(bytesSeen);
  let best: PoolThread | undefined;
  let bestLoad = JOBS_PER_WORKER;
  for (const worker of pool ?? []) {
    const load = worker.load();
    if (load < bestLoad) [best, bestLoad] = [worker, load];
  }
  return best;
}

async function runOn(worker: PoolThread, job: Job): Promise<JobResult> {
  // Data to hash stays the caller's, so it is copied. So are the pairs and the secret below, since posting a view
  // would copy the whole buffer behind it.
  const isCopied = job.kind === 'hash' && !job.mayMove;
  const data = isCopied ? takeBuffer(job.data.length) : job.data;
  if (isCopied) data.set(job.data);
  if (job.kind === 'open' && job.scattered) gather(job.scattered, 0, data, job.blockSize);
  const sent = { ...job, data };
  if (sent.kind === 'open') Object.assign(sent, { pairs: new Uint8Array(sent.pairs), scattered: undefined });
  if (sent.kind === 'seal') sent.secret &&= new Uint8Array(sent.secret);
  const result = await worker.run<JobResult>(sent, [data.buffer as ArrayBuffer]);
  if (!isCopied) return result;
  returnBuffer(result.data);
  return { data: job.data, output: result.output };
}

async function runLarge(job: Job): Promise<JobResult> {
  const worker = freeWorker(job.data.length);
  if (worker) return runOn(worker, job);
  const result = await localVectorKernel(job);
  await takeTurns(undefined);
  return result;
}

export async function writeOnAnyThread(job: DirectJob): Promise<number | undefined> {
  const bytes = job.extents.reduce((sum, { length }) => sum + length, 0);
  const effort = bytes + (job.kind === 'write-files' ? job.files.length * BYTES_PER_FILE : 0);
  const worker = effort < MIN_JOB_BYTES ? undefined : freeWorker(bytes);
  if (worker) return worker.run(job);
  const written = runDirectJob(job, await loadLocalCompute());
  await takeTurns(undefined);
  return written;
}

/** The buffer behind `job.data` goes back to the pool. */
export async function writePlainOnAnyThread(job: WritePlainJob): Promise<void> {
  const effort = job.data.length + job.parts.length * BYTES_PER_FILE;
  const worker = effort < MIN_JOB_BYTES ? undefined : freeWorker(job.data.length);
  const { data, fault } = worker
    ? await worker.run<{ data: Uint8Array; fault?: Fault }>(job, [job.data.buffer as ArrayBuffer])
    : { data: job.data, fault: writePlain(job) };
  returnBuffer(data);
  if (fault) throw Object.assign(new Error(fault.message), fault);
  await takeTurns(undefined);
}

export const threadedVectorKernel: VectorKernel = (job) =>
  job.data.length < MIN_JOB_BYTES ? localVectorKernel(job) : runLarge(job);

/** The options, with threads unless they name a vector kernel. */
export function withThreads<Options extends VectorKernelOptions>(options: Options): Options {
  return options.kernel ? options : { ...options, kernel: threadedVectorKernel };
}
