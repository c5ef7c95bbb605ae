// The vector kernels of this machine. They are loaded directly, so that a broken one fails rather than falls back.
import { ADDON } from '#native-addon';
import { computeWith, loadAddon } from '../src/node/native.js';
import { loadWasm } from '../src/vector-kernel/wasm.js';

export const noAddon = ADDON === undefined;
if (noAddon && process.env.CI === 'true') throw new Error('the build has not compiled the native addon');
if (noAddon) console.warn('skipped: the tests of the native addon, which the build has not compiled');

/** WebAssembly, and each instruction set that the processor has. */
export const FAST = { wasm: await loadWasm() };
for (const [name, native] of Object.entries(noAddon ? {} : loadAddon())) FAST[name] = computeWith(native);

export const asVectorKernel = (compute) => async (job) => ({ data: job.data, output: compute(job) });
