// Writes boot modules into a folder.
import { fchmodSync, fstatSync, mkdirSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { type BlockSource, decodeToFile, parseUrn } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import { withFile } from '../host/files.js';
import { type Module, totalSize } from '../resolve/boot-modules.js';
import { mapConcurrently, startStep, type Task } from '../task/task.js';

export const FILES_AT_ONCE = 4;

/** Makes `folder` and writes each module into it under its label. */
export async function writeModules(
  modules: readonly Module[],
  blocks: BlockSource,
  folder: string,
  task: Task,
): Promise<void> {
  mkdirSync(folder);
  const onBytes = startStep(task, 'writing ROMs', 'bytes', totalSize(modules));
  await mapConcurrently(modules, FILES_AT_ONCE, ({ label, urn, size }) =>
    decodeToFile(parseUrn(urn), blocks, join(folder, label), { size, onBytes, signal: task.signal }).catch(
      whileReading(`the ROM "${label}"`),
    ),
  );
}

/** Lets all who may read a file execute it, if it is known to be a program or starts like one. */
export function markIfProgram(path: string, isKnownProgram: boolean): void {
  withFile(path, 'r', (descriptor) => {
    const start = Buffer.alloc(4);
    readSync(descriptor, start);
    if (!isKnownProgram && !['\x7fELF', '#!'].some((magic) => start.toString('latin1').startsWith(magic))) return;
    const { mode } = fstatSync(descriptor);
    fchmodSync(descriptor, mode | 0o100 | ((mode & 0o044) >> 2));
  });
}
