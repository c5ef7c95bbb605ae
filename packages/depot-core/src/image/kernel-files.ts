// The files of a base archive that are linked or loaded, and so are no boot modules.
import { DepotError } from '../errors/error.js';
import { KERNEL_FILES } from '../genode/boards.js';
import type { Module } from '../resolve/boot-modules.js';

export type LinkedKernel = keyof typeof KERNEL_FILES;

export const isKernelFile = (label: string): boolean =>
  Object.values(KERNEL_FILES).some((files) => Object.values(files).some((pattern) => pattern.test(label)));

export function kernelFiles(modules: readonly Module[], board: string, kernel: LinkedKernel): string[] {
  return Object.entries(KERNEL_FILES[kernel]).map(([form, pattern]) => {
    const usual = form.replace('BOARD', board);
    const found = modules.find(({ label }) => label === usual) ?? modules.find(({ label }) => pattern.test(label));
    if (found) return found.label;
    throw new DepotError('missing-rom', `the kernel ${kernel} needs "${usual}", which its base archive does not have`, {
      hint: 'build or fetch the binaries of that archive, or name another with --base',
    });
  });
}
