// The formats "eris-tar" and "eris-iso": each ROM once, as a file named by its URN, and a manifest of the labels.
import { join } from 'node:path';
import type { BlockSource } from '@eris-depot/eris/node';
import { generatedOver } from '../archive/generated.js';
import { requireTools } from '../host/programs.js';
import { type Module, modulesOf, totalSize, treeOf } from '../resolve/boot-modules.js';
import type { System } from '../resolve/rom-map.js';
import type { Task } from '../task/task.js';
import type { Plan } from './format.js';
import { inputsOfFile } from './format.js';
import { writeIso, XORRISO } from './iso.js';
import { writeModules } from './modules.js';
import { formatRecord } from './record.js';
import { planTar } from './tar-file.js';

/** Each content once, with its URN as its label. */
export function byUrn(modules: readonly Module[]): Module[] {
  return [...new Map(modules.map(({ urn, size }) => [urn, { label: urn, urn, size }])).values()];
}

async function storeOf(system: System): Promise<{ files: Module[]; blocks: BlockSource }> {
  const blocks = generatedOver(system.blocks);
  const manifest = { ...(await blocks.rom(formatRecord(system))), label: 'manifest.json' };
  return { files: [...byUrn(modulesOf(system.map)), manifest], blocks };
}

export async function planErisTar(system: System, task: Task): Promise<Plan> {
  const { files, blocks } = await storeOf(system);
  return { ...planTar(treeOf(files), blocks, task), inputs: inputsOfFile('eris-tar', formatRecord(system)) };
}

export async function planErisIso(system: System, task: Task): Promise<Plan> {
  requireTools('the format eris-iso', [XORRISO]);
  const { files, blocks } = await storeOf(system);
  return {
    bytes: 2 * totalSize(files),
    inputs: inputsOfFile('eris-iso', formatRecord(system)),
    async write(path: string, work: string): Promise<void> {
      await writeModules(files, blocks, join(work, 'root'), task);
      await writeIso(path, work, ['-V', 'ERIS'], task);
    },
  };
}
