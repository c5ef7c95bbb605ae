// The -j option of commands that run other programs in parallel.
import { type Option, UsageError } from './command.js';

const MOST_JOBS = 1024;

export const JOBS_OPTION = {
  type: 'number',
  alias: 'j',
  describe: 'How many to run at once; by default one for each core',
} as const satisfies Option;

export function jobsOf({ jobs }: { readonly jobs: number | undefined }): number | undefined {
  if (jobs === undefined || (Number.isInteger(jobs) && jobs >= 1 && jobs <= MOST_JOBS)) return jobs;
  throw new UsageError(`--jobs takes a whole number from 1 to ${MOST_JOBS}`);
}
