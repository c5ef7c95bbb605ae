// A thread of the pool. It says that it is ready, and then answers jobs in the order in which they came.
import { type MessagePort, workerData } from 'node:worker_threads';
import type { Job } from '../vector-kernel/job.js';
import { type DirectJob, runDirectJob } from './direct-job.js';
import { loadLocalCompute } from './vector-kernel.js';
import { type WritePlainJob, writePlain } from './write-plain-job.js';

const port = workerData as MessagePort;
const compute = await loadLocalCompute();

port.on('message', (job: Job | DirectJob | WritePlainJob) => {
  if ('extents' in job) port.postMessage(runDirectJob(job, compute));
  else {
    const result = job.kind === 'write-plain' ? { fault: writePlain(job) } : { output: compute(job) };
    port.postMessage({ data: job.data, ...result }, [job.data.buffer as ArrayBuffer]);
  }
});
port.postMessage('ready');
