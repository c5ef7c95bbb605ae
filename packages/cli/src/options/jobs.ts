import type { Option } from '../command.js';

export const JOBS_OPTION = {
  type: 'number',
  alias: 'j',
  describe: 'How many to run at once; by default one for each core',
} as const satisfies Option;
