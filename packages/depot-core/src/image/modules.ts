// The ROMs of a map as the files of an image.
import { closeSync, fchmodSync, fstatSync, mkdirSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { type BlockSource, decodeToFile, type FileEntry, parseUrn } from '@eris-depot/eris/node';
import { whileReading } from '../archive/reader.js';
import { type Notice, refuseIfAny } from '../errors.js';
import { byBytes } from '../order.js';
import type { Rom, RomMap } from '../resolve/rom-map.js';
import { mapConcurrently, startStep, type Task } from '../task.js';
import { RECORD_NAME } from './record.js';

export interface Module extends Rom {
  readonly label: string;
}

export const FILES_AT_ONCE = 4;
const FILE_NAME_BYTES = 255;

export const totalSize = (files: readonly { size: number }[]): number => files.reduce((sum, { size }) => sum + size, 0);

/** In the order of their labels, whatever the order of the map. */
export function modulesOf(map: RomMap): Module[] {
  return Object.entries(map.roms)
    .map(([label, rom]) => ({ ...rom, label }))
    .sort((a, b) => byBytes(a.label, b.label));
}

export function treeOf(files: readonly Module[]): Map<string, FileEntry> {
  return new Map(
    files.map(({ label, urn, size }) => [label, { type: 'file', capability: parseUrn(urn), size, executable: false }]),
  );
}

function faultOfFileName(label: string): string | undefined {
  if (label === '' || label === '.' || label === '..') return 'it is no file name';
  if (label.includes('/')) return 'it has a slash';
  if (/[\p{Cc}\p{Cs}]/u.test(label)) return 'it has a control character';
  if (Buffer.byteLength(label) > FILE_NAME_BYTES) return `it is longer than ${FILE_NAME_BYTES} bytes`;
  if (label === RECORD_NAME) return 'the image keeps its record under that name';
  return undefined;
}

export function requirePlainLabels(modules: readonly Module[]): void {
  refuseIfAny(
    modules.flatMap(({ label, path }): Notice[] => {
      const fault = faultOfFileName(label);
      if (!fault) return [];
      return [
        {
          code: 'bad-label',
          message: `the ROM ${JSON.stringify(label.slice(0, 300))} cannot be part of an image: ${fault}`,
          details: path ? [['stands for', path]] : [],
          hint: 'give it a plain file name as its label',
        },
      ];
    }),
  );
}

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
  const descriptor = openSync(path, 'r');
  try {
    const start = Buffer.alloc(4);
    readSync(descriptor, start);
    if (!isKnownProgram && !['\x7fELF', '#!'].some((magic) => start.toString('latin1').startsWith(magic))) return;
    const { mode } = fstatSync(descriptor);
    fchmodSync(descriptor, mode | 0o100 | ((mode & 0o044) >> 2));
  } finally {
    closeSync(descriptor);
  }
}
