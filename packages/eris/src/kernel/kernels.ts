// The kernels that run on the calling thread.
import { type Kernel, lazyKernel } from './kernel.js';

/** Plain JavaScript that can be read beside the specification. */
export const referenceKernel: Kernel = lazyKernel(async () => (await import('./noble.js')).computeWithNoble);

export const defaultKernel: Kernel = referenceKernel;
