// A thread of the pool. It says that it is ready, and then answers jobs in the order in which they came.
import { type MessagePort, workerData } from 'node:worker_threads';
import type { Job } from '../vector-kernel/job.js';
import { type DirectJob, runDirectJob } from './direct-job.js';
import { loadLocalCompute } from './vector-kernel.js';

const port = workerData as MessagePort;
const compute = await loadLocalCompute();

port.on('message', (job: Job | DirectJob) => {
  if ('extents' in job) port.postMessage(runDirectJob(job, compute));
  else port.postMessage({ data: job.data, output: compute(job) }, [job.data.buffer as ArrayBuffer]);
});
port.postMessage('ready');
