// The ROMs that Genode's core and base system provide.
import { KERNELS } from './boards.js';

export const LINKER = 'ld.lib.so';

/** What Sculpt OS and Genode's test runner route for every pkg. */
export const COMMON_ROMS: readonly string[] = [LINKER, 'init'];

/** What every base system has, and an init configuration may therefore start without importing it. */
export const BASE_ROMS: readonly string[] = [...COMMON_ROMS, 'timer'];

const MICROKERNELS = KERNELS.filter((kernel) => kernel !== 'linux');

/** The ROMs that core makes itself, and on which kernels. */
const OF_CORE: ReadonlyMap<string, readonly string[]> = new Map([
  ['platform_info', MICROKERNELS],
  ['core_log', MICROKERNELS],
  ['kernel_log', ['nova']],
  ['l4v2_kip', ['foc', 'fiasco']],
  ['pistachio_kip', ['pistachio']],
]);

export const kernelsThatMake = (rom: string): readonly string[] => OF_CORE.get(rom) ?? [];

export const romsOfCore = (kernel = ''): string[] =>
  [...OF_CORE.keys()].filter((rom) => kernelsThatMake(rom).includes(kernel));

export const isOfCore = (name: string): boolean => OF_CORE.has(name);

/** Core answers these itself, or starts from them. */
export const RESERVED_ROMS = ['config', 'core', 'core_log', 'kernel_log', 'platform_info'];

/** Linux executes these two itself, and core hangs without a word if it may not. */
export const ALWAYS_EXECUTED = ['core', LINKER];
