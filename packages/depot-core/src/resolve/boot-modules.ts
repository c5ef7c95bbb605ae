import { type FileEntry, parseUrn } from '@eris-depot/eris/node';
import { type Notice, refuseIfAny } from '../errors/error.js';
import { byBytes } from '../text/order.js';
import type { Rom, RomMap } from './rom-map.js';

export interface Module extends Rom {
  readonly label: string;
}

/** The file in which an image says what it is made of. */
export const RECORD_NAME = '.depot-image.json';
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
