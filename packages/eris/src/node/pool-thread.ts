// The calling side of kernel-worker.ts.
import type { MessagePort } from 'node:worker_threads';
import type { Job } from '../vector-kernel/job.js';
import type { DirectJob } from './direct-job.js';
import type { WritePlainJob } from './write-plain-job.js';

interface Waiter {
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** A worker thread. It keeps the process alive only while it has jobs. */
export class PoolThread {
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

  /** `T` is what kernel-worker.ts answers to that kind of job. */
  run<T>(job: Job | DirectJob | WritePlainJob, moved: ArrayBuffer[] = []): Promise<T> {
    this.#port.postMessage(job, moved);
    this.#port.ref();
    return new Promise((resolve, reject) => this.#waiters.push({ resolve, reject }));
  }

  #receive(message: unknown): void {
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
