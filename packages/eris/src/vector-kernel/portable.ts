// The vector kernels that run in any JavaScript runtime. Each loads its code on first use, so importing is cheap.
import { type Compute, lazyVectorKernel, type VectorKernel } from './job.js';

const loadPlain = async (): Promise<Compute> => (await import('./noble.js')).computeWithNoble;
const loadWasm = async (): Promise<Compute> => (await import('./wasm.js')).loadWasm();

/** Plain JavaScript that can be read beside the specification. */
export const plainVectorKernel: VectorKernel = /* @__PURE__ */ lazyVectorKernel(loadPlain);

/** WebAssembly SIMD, or plain JavaScript where that cannot run. */
export const localVectorKernel: VectorKernel = /* @__PURE__ */ lazyVectorKernel(() => loadWasm().catch(loadPlain));
