// The format "dir": one file for each ROM. For the board linux, `./core` starts it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseUrn, readTree } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import type { System } from '../resolve/rom-map.js';
import type { Task } from '../task.js';
import type { Plan } from './format.js';
import { markIfProgram, modulesOf, requirePlainLabels, totalSize, writeModules } from './modules.js';
import { formatRecord, RECORD_NAME } from './record.js';

/** Linux executes these two itself, and core hangs without a word if it may not. */
const ALWAYS_EXECUTED = ['core', 'ld.lib.so'];

export async function planFolder(system: System, task: Task): Promise<Plan> {
  const modules = modulesOf(system.map);
  requirePlainLabels(modules);
  const depot = await readTree(parseUrn(system.closure), system.blocks).catch(whileReading('the closure'));
  return {
    bytes: totalSize(modules),
    async write(path: string): Promise<void> {
      await writeModules(modules, system.blocks, path, task);
      for (const { label, path: origin = '' } of modules) {
        const entry = depot.get(origin);
        markIfProgram(
          join(path, label),
          ALWAYS_EXECUTED.includes(label) || (entry?.type === 'file' && entry.executable),
        );
      }
      writeFileSync(join(path, RECORD_NAME), formatRecord(system));
    },
  };
}
