// The format "sculpt": a depot folder with all that a provider publishes to offer a system as an update.
import { mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DepotError, usageError } from '../../errors/error.js';
import { RECORD_NAME } from '../../resolve/boot-modules.js';
import type { System } from '../../resolve/rom-map.js';
import { planDisk } from '../disk.js';
import type { ImageOptions, Plan } from '../format.js';
import { formatRecord } from '../record.js';
import type { SculptSystem } from './system.js';

/** Where the build of a disk leaves the files of its partition's /boot, in the working folder. */
const BOOT_FOLDER = 'root/boot';

/** Sculpt installs an update by copying its files, and those of its `grub`, into /boot. */
function moveBootFolder(from: string, to: string): void {
  // The other file marks one disk for its own GRUB, and must not spread to the disks that take the update.
  for (const name of readdirSync(join(from, 'grub'))) if (name !== 'grub.cfg') rmSync(join(from, 'grub', name));
  renameSync(from, to);
}

/** With the list of all that is in the folder, so that a later build may replace it. */
function writeRecord(system: System, folder: string): void {
  const names = readdirSync(folder, { recursive: true }) as string[];
  const files = names.map((name) => (statSync(join(folder, name)).isDirectory() ? `${name}/` : name)).sort();
  const record = { ...JSON.parse(formatRecord(system)), files };
  writeFileSync(join(folder, RECORD_NAME), `${JSON.stringify(record, null, 2)}\n`);
}

export function requireUpdatable(board: string | undefined): void {
  if (board === 'pc') return;
  throw new DepotError('wrong-format', `the format sculpt is for the board pc, not for ${board}`, {
    hint: `use --format ${board === 'linux' ? 'dir' : 'elf'}`,
  });
}

export async function planSculptUpdate(system: System | SculptSystem, options: ImageOptions): Promise<Plan> {
  if (!('sculpt' in system)) throw usageError('the format sculpt is for a .sculpt file');
  const disk = await planDisk(system, options);
  const indexes = await system.sculpt.indexes();
  return {
    bytes: disk.bytes,
    async write(path: string, work: string): Promise<void> {
      const image = join(path, system.sculpt.image);
      mkdirSync(dirname(image), { recursive: true });
      await disk.write(`${image}.img`, work);
      moveBootFolder(join(work, BOOT_FOLDER), image);
      for (const [name, text] of Object.entries(indexes)) {
        mkdirSync(dirname(join(path, name)), { recursive: true });
        writeFileSync(join(path, name), text);
      }
      writeRecord(system, path);
      options.onNote?.(
        `to offer it, add the folder and publish ${system.sculpt.image} and the index of images with --classic`,
      );
    },
  };
}
