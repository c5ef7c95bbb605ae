import { createRequire } from 'node:module';

/** Loaded on demand, since it takes longer than most commands do, and as CommonJS, which loads a quarter faster. */
export const loadOpenpgp = async (): Promise<typeof import('openpgp')> => createRequire(import.meta.url)('openpgp');
