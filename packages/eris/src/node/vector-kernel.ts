// Which vector kernel runs in Node: the one that DEPOT_KERNEL names, or else the fastest that loads.
import { ErisError, quote } from '../errors.js';
import { type Compute, lazyVectorKernel, type VectorKernel } from '../vector-kernel/job.js';
import { computeWith, loadAddon } from './native.js';
import { cryptWithOpenssl } from './openssl-crypt.js';

export interface VectorKernelInUse {
  readonly vectorKernel: 'native' | 'wasm' | 'plain';
  /** For the native one: "avx512", "avx2" or "neon". */
  readonly instructionSet?: string;
}

interface Loaded extends VectorKernelInUse {
  readonly compute: Compute;
}

/** Each rejects where it cannot run. */
const LOADERS = {
  async native(): Promise<Loaded> {
    const [fastest] = Object.entries(loadAddon());
    if (!fastest) throw new Error('this processor has neither AVX2 nor AVX-512');
    return { vectorKernel: 'native', instructionSet: fastest[0], compute: computeWith(fastest[1]) };
  },
  async wasm(): Promise<Loaded> {
    const { loadWasm } = await import('../vector-kernel/wasm.js');
    return { vectorKernel: 'wasm', compute: await loadWasm(cryptWithOpenssl) };
  },
  async plain(): Promise<Loaded> {
    return { vectorKernel: 'plain', compute: (await import('../vector-kernel/noble.js')).computeWithNoble };
  },
};

async function load(name: string | undefined): Promise<Loaded> {
  if (!name) return LOADERS.native().catch(LOADERS.wasm).catch(LOADERS.plain);
  if (!Object.hasOwn(LOADERS, name)) {
    throw new ErisError('no-vector-kernel', `DEPOT_KERNEL is ${quote(name)}, which is no vector kernel`, {
      hint: 'set it to native, wasm or plain, or unset it to get the fastest',
    });
  }
  return LOADERS[name as keyof typeof LOADERS]().catch((cause: Error) => {
    throw new ErisError('no-vector-kernel', `DEPOT_KERNEL is "${name}", which cannot run here: ${cause.message}`, {
      hint: 'unset it to get the fastest vector kernel that can',
      cause,
    });
  });
}

let loading: Promise<Loaded> | undefined;

function loadOnce(): Promise<Loaded> {
  loading ??= load(process.env.DEPOT_KERNEL);
  return loading;
}

export const loadLocalCompute = async (): Promise<Compute> => (await loadOnce()).compute;

/** Says which vector kernel this process uses. It rejects if `DEPOT_KERNEL` names one that cannot run. */
export async function vectorKernelInUse(): Promise<VectorKernelInUse> {
  const { compute: _, ...inUse } = await loadOnce();
  return inUse;
}

/** The vector kernel in use, on the calling thread alone. */
export const localVectorKernel: VectorKernel = /* @__PURE__ */ lazyVectorKernel(loadLocalCompute);
