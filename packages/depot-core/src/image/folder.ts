// The "dir" format: one file for each ROM. For the board linux, `./core` starts it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseUrn, readTree } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import type { System } from '../resolve/rom-map.js';
import type { Task } from '../task.js';
import { markIfProgram, modulesOf, writeModules } from './modules.js';
import { formatRecord, RECORD_NAME } from './record.js';

/** Linux executes these two itself, and core hangs without a word if it may not. */
const ALWAYS_EXECUTED = ['core', 'ld.lib.so'];

export async function writeFolder(system: System, path: string, task: Task): Promise<void> {
  const modules = modulesOf(system.map);
  const depot = await readTree(parseUrn(system.closure), system.blocks).catch(whileReading('the closure'));
  await writeModules(modules, system.blocks, path, task);
  for (const { label, path: origin = '' } of modules) {
    const entry = depot.get(origin);
    markIfProgram(join(path, label), ALWAYS_EXECUTED.includes(label) || (entry?.type === 'file' && entry.executable));
  }
  writeFileSync(join(path, RECORD_NAME), formatRecord(system));
}
