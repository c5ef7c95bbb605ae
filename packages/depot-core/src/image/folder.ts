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
  const programs = new Set<string>(ALWAYS_EXECUTED);
  for (const { label, path } of modules) if (await isExecutable(archives, path)) programs.add(label);
  const record = formatRecord(system);
  return {
    bytes: totalSize(modules),
    inputs: new Map<string, unknown>([
      ...modules.map(({ label, urn }) => [label, [urn, programs.has(label)]] as const),
      [RECORD_NAME, record],
    ]),
    async write(path: string, _work: string, kept?: ReadonlySet<string>): Promise<void> {
      const written = modules.filter(({ label }) => !kept?.has(label));
      await writeModules(written, system.blocks, path, task);
      for (const { label } of written) markIfProgram(join(path, label), programs.has(label));
      if (!kept?.has(RECORD_NAME)) writeFileSync(join(path, RECORD_NAME), record);
    },
  };
}
