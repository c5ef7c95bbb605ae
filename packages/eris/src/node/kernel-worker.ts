// A thread of the pool. It says that it is ready, and then answers jobs in the order in which they came.
import { type MessagePort, workerData } from 'node:worker_threads';
import type { Job } from '../kernel/kernel.js';
import { localKernel } from './local-kernel.js';
import { runWriteJob, type WriteJob } from './write-leaves.js';

const port = workerData as MessagePort;

// The first job loads the kernel. Later ones wait for nothing, so each finishes before the next message is taken.
await localKernel({ kind: 'hash', data: new Uint8Array(3 * 32768), blockSize: 32768 });

port.on('message', async (job: Job | WriteJob) => {
  if (job.kind === 'write') return port.postMessage(await runWriteJob(job));
  const result = await localKernel(job);
  port.postMessage(result, [result.data.buffer as ArrayBuffer]);
});
port.postMessage('ready');
