// The kernels that run on the calling thread. Each loads its code on first use, so importing the library is cheap.
import { type Compute, type Kernel, lazyKernel } from './kernel.js';
import type { NativeCrypt } from './vector.js';

const loadReference = async (): Promise<Compute> => (await import('./noble.js')).computeWithNoble;

export async function loadFastest(nativeCrypt?: NativeCrypt): Promise<Compute> {
  try {
    return await (await import('./vector.js')).loadVectorKernel(nativeCrypt);
  } catch {
    return loadReference();
  }
}

/** Plain JavaScript that can be read beside the specification. */
export const referenceKernel: Kernel = /* @__PURE__ */ lazyKernel(loadReference);

/** WebAssembly SIMD, or the reference code where that cannot run. */
export const localKernel: Kernel = /* @__PURE__ */ lazyKernel(loadFastest);
