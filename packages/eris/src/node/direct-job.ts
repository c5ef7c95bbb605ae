// Work that one thread does from file to file, so that no bytes pass between threads.
import type { Compute } from '../vector-kernel/job.js';
import { type WriteFilesJob, writeSmallFiles } from './write-files-job.js';
import { type WriteJob, writeLeavesOf } from './write-job.js';

export type DirectJob = WriteJob | WriteFilesJob;

/**
 * Returns how many bytes it wrote, or nothing after any failure. The caller then takes the usual way, which gets past
 * the fault or names it.
 */
export function runDirectJob(job: DirectJob, compute: Compute): number | undefined {
  try {
    return job.kind === 'write' ? writeLeavesOf(job, compute) : writeSmallFiles(job, compute);
  } catch {
    return undefined;
  }
}
