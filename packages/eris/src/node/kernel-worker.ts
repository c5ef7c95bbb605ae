// A thread of the pool. It says that it is ready, and then answers jobs in the order in which they came.
import { type MessagePort, workerData } from 'node:worker_threads';
import type { Job } from '../vector-kernel/job.js';
import { loadLocalCompute } from './vector-kernel.js';
import { runWriteJob, type WriteJob } from './write-job.js';

const port = workerData as MessagePort;
const compute = await loadLocalCompute();

port.on('message', (job: Job | WriteJob) => {
  if (job.kind === 'write') port.postMessage(runWriteJob(job, compute));
  else port.postMessage({ data: job.data, output: compute(job) }, [job.data.buffer as ArrayBuffer]);
});
port.postMessage('ready');
