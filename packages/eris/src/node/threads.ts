// Shares large jobs between the calling thread and a pool of workers.
import type { MessagePort } from 'node:worker_threads';
import { returnBuffer, takeBuffer } from '../buffers.js';
import { gather, type Job, type JobResult, type Kernel, type KernelOptions } from '../kernel/kernel.js';
import { localKernel } from './local-kernel.js';
import { takeTurns } from './turns.js';

/** A worker takes about as long to start as this much takes to encode, so less could not gain from one. */
const START_AFTER_BYTES = 12 * 2 ** 20;
/** A smaller job is done sooner than it is sent. */
const MIN_JOB_BYTES = 96 * 1024;
/** Beyond this the calling thread cannot read and store fast enough. */
const MAX_WORKERS = 4;
/** A worker must not run dry while the calling thread does a job of its own, and reads and stores. */
const JOBS_PER_WORKER = 3;

interface Waiter {
  resolve(result: JobResult): void;
  reject(error: unknown): void;
}

/** A worker thread. It keeps the process alive only while it has jobs. */
class PoolWorker {
  readonly #threads = process.getBuiltinModule('node:worker_threads');
  readonly #port: MessagePort;
  readonly #waiters: Waiter[] = [];
  #isReady = false;

  constructor() {
    const { port1, port2 } = new this.#threads.MessageChannel();
    this.#port = port1.on('message', (message) => this.#receive(message));
    port1.unref();
    const worker = new this.#threads.Worker(new URL('./kernel-worker.js', import.meta.url), {
      workerData: port2,
      transferList: [port2],
      execArgv: [],
    });
    // A worker that cannot start, as when a bundler has left its file behind, is never ready and gets no jobs.
    worker.on('error', (error) => this.#fail(error));
    worker.on('exit', () => this.#fail(new Error('an ERIS worker thread has stopped')));
    worker.unref();
  }

  /** The number of unfinished jobs. It collects finished ones itself, since a busy thread gets no events. */
  load(): number {
    for (;;) {
      const received = this.#threads.receiveMessageOnPort(this.#port);
      if (!received) return this.#isReady ? this.#waiters.length : Infinity;
      this.#receive(received.message);
    }
  }

  run(job: Job): Promise<JobResult> {
    // Data to hash stays the caller's, and a view would be sent with all of its buffer.
    const data = job.kind === 'hash' ? takeBuffer(job.data.length) : job.data;
    if (job.kind === 'hash') data.set(job.data);
    if (job.kind === 'open' && job.scattered) gather(job.scattered, 0, data, job.blockSize);
    const pairs = job.kind === 'open' ? new Uint8Array(job.pairs) : undefined;
    const secret = job.kind === 'seal' && job.secret ? new Uint8Array(job.secret) : undefined;
    this.#port.postMessage({ ...job, data, pairs, secret, scattered: undefined }, [data.buffer as ArrayBuffer]);
    this.#port.ref();
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject }));
  }

  #receive(message: JobResult | 'ready'): void {
    if (message === 'ready') this.#isReady = true;
    else this.#waiters.shift()?.resolve(message);
    if (this.#waiters.length === 0) this.#port.unref();
  }

  #fail(error: unknown): void {
    this.#isReady = false;
    for (const waiter of this.#waiters.splice(0)) waiter.reject(error);
    this.#port.close();
  }
}

let bytesSeen = 0;
let pool: PoolWorker[] | undefined;

function startPool(): PoolWorker[] {
  const size = Math.min(process.getBuiltinModule('node:os').availableParallelism() - 1, MAX_WORKERS);
  const workers: PoolWorker[] = [];
  try {
    while (workers.length < size) workers.push(new PoolWorker());
  } catch {
    // Threads may be forbidden or used up. The calling thread can do all the work.
  }
  return workers;
}

function freeWorker(): PoolWorker | undefined {
  let best: PoolWorker | undefined;
  let bestLoad = JOBS_PER_WORKER;
  for (const worker of pool ?? []) {
    const load = worker.load();
    if (load < bestLoad) [best, bestLoad] = [worker, load];
  }
  return best;
}

async function runLarge(job: Job): Promise<JobResult> {
  bytesSeen += job.data.length;
  if (bytesSeen >= START_AFTER_BYTES) pool ??= startPool();
  const worker = freeWorker();
  if (worker) {
    const { data, output } = await worker.run(job);
    if (job.kind !== 'hash') return { data, output };
    returnBuffer(data);
    return { data: job.data, output };
  }
  const result = await localKernel(job);
  await takeTurns(undefined);
  return result;
}

const threadedKernel: Kernel = (job) => (job.data.length < MIN_JOB_BYTES ? localKernel(job) : runLarge(job));

/** The options, with threads unless they name a kernel. */
export function withThreads<Options extends KernelOptions>(options: Options): Options {
  return options.kernel ? options : { ...options, kernel: threadedKernel };
}
