// The format "dir": one file for each ROM. For the board linux, `./core` starts it.

import { writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { ArchivePath } from '../archive/path.js';
import { type ArchiveReader, findFile } from '../archive/reader.js';
import { ALWAYS_EXECUTED } from '../genode/roms.js';
import { modulesOf, RECORD_NAME, requirePlainLabels, totalSize } from '../resolve/boot-modules.js';
import { archivesOfSystem, type System } from '../resolve/rom-map.js';
import type { Task } from '../task/task.js';
import type { Plan } from './format.js';
import { markIfProgram, writeModules } from './modules.js';
import { formatRecord } from './record.js';

/** `origin` is a ROM's place in the depot, at the top of its archive. */
async function isExecutable(reader: ArchiveReader, origin = ''): Promise<boolean> {
  const archive = dirname(origin) as ArchivePath;
  return reader.archives.has(archive) && (await findFile(reader, archive, basename(origin)))?.executable === true;
}

export async function planFolder(system: System, task: Task): Promise<Plan> {
  const modules = modulesOf(system.map);
  requirePlainLabels(modules);
  const archives = await archivesOfSystem(system);
  return {
    bytes: totalSize(modules),
    async write(path: string): Promise<void> {
      await writeModules(modules, system.blocks, path, task);
      for (const { label, path: origin } of modules) {
        markIfProgram(join(path, label), ALWAYS_EXECUTED.includes(label) || (await isExecutable(archives, origin)));
      }
      writeFileSync(join(path, RECORD_NAME), formatRecord(system));
    },
  };
}
