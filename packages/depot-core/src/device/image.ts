// A new disk, with one version in slot A.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { DepotError } from '../errors/error.js';
import { withFileAsync } from '../host/files.js';
import { requireTools } from '../host/programs.js';
import type { ImageOptions, Plan } from '../image/format.js';
import { PARTITION_TYPES, type Partition } from '../image/gpt.js';
import { grubTools, MIB, requireGrubModules } from '../image/grub.js';
import { makeLoaders } from '../image/loaders.js';
import { guidOf } from '../image/record.js';
import { modulesOf, totalSize } from '../resolve/boot-modules.js';
import { roundUp } from './archive.js';
import { writeBlocks } from './blocks.js';
import { type Disk, formatDisk, type Geometry, LARGE_BLOCK, PAGE, TABLES, tableOffset } from './disk.js';
import { deviceGrub } from './grub.js';
import { mediumOf } from './medium.js';
import type { DeviceSystem } from './system.js';
import { Room, writeTable } from './table.js';
import { buildVersion, type Version } from './version.js';

/** A table has an entry for each page, and for small systems one for each small block. */
export function geometryFor(bytes: number): Geometry {
  const tableCapacity = Math.floor(Math.max(bytes / PAGE, Math.min(bytes / 1024, 2 ** 18)));
  const groups = Math.floor((bytes - tableOffset(tableCapacity, TABLES)) / LARGE_BLOCK);
  return { tableCapacity, pages: Math.max(0, groups) * (LARGE_BLOCK / PAGE) };
}

/** The smallest partition, to within a few per cent, that holds so many versions that share nothing. */
function roomFor({ blocks }: Version, versions: number): number {
  const needed = versions * roundUp(totalSize(blocks), LARGE_BLOCK);
  for (let bytes = MIB; ; bytes = roundUp(bytes * 1.02, MIB)) {
    const { tableCapacity, pages } = geometryFor(bytes);
    if (tableCapacity >= blocks.length && pages * PAGE >= needed) return bytes;
  }
}

/** The sizes of the state, the slots and the blocks. `overhead` is what GRUB and the partition tables take. */
function sizesFor(version: Version, overhead: number, size: number | undefined): number[] {
  const least = roundUp(2 * version.slot.length, MIB) + 4 * MIB;
  const slot = Math.max(least, size === undefined ? 32 * MIB : Math.min(roundUp(size / 32, MIB), 256 * MIB));
  // During an update the disk holds three versions: the default one, the one before it, and the new one.
  if (size === undefined) return [MIB, slot, slot, roomFor(version, 3) + 64 * MIB];
  const blocks = Math.floor((size - overhead - MIB - 2 * slot) / MIB) * MIB;
  if (blocks >= roomFor(version, 1)) return [MIB, slot, slot, blocks];
  const enough = Math.ceil(((overhead + MIB + 2 * least + roomFor(version, 1)) * 16) / 15 / MIB) + 3;
  throw new DepotError('no-room', `the system does not fit on a disk of ${size} bytes`, {
    hint: `give --size at least ${enough}M; without --size, the disk also gets room for updates`,
  });
}

/** Puts the first version on a disk that is all zeros. */
export async function fillDisk(disk: Disk, version: Version, options: ImageOptions): Promise<void> {
  const placed = new Room(disk).place(version.blocks);
  if (!placed) throw new Error('the partition of blocks was made too small');
  formatDisk(disk);
  await writeBlocks(disk, placed, version.source, options);
  writeTable(disk, 0, 'a', version.id, placed);
  disk.medium.write(disk.partitions.a.start, version.slot);
}

export function planDeviceImage(system: DeviceSystem, size: number | undefined, options: ImageOptions): Plan {
  requireTools('the format disk', grubTools());
  requireGrubModules('disk');
  const guid = (part: string): string => guidOf(system.id.toString('hex'), part);
  return {
    // The file is sparse, so the room for later versions takes none here.
    bytes: totalSize(modulesOf(system.map)) + 64 * MIB,
    async write(path: string, work: string): Promise<void> {
      mkdirSync(join(work, 'slot'));
      const version = await buildVersion(system, join(work, 'slot'), options);
      const loaders = await makeLoaders(deviceGrub(system.key, work), guid, work, options);
      let end = loaders.end;
      const sizes = sizesFor(version, loaders.end + MIB, size);
      const [state, a, b, blocks] = ['STATE', 'SLOT_A', 'SLOT_B', 'BLOCKS'].map((name, index): Partition => {
        const [start, size = 0] = [end, sizes[index]];
        end += size;
        return { name, type: PARTITION_TYPES.device, guid: guid(name), start, size };
      }) as [Partition, Partition, Partition, Partition];

      await withFileAsync(path, 'wx+', async (descriptor) => {
        loaders.write(descriptor, [state, a, b, blocks], size ?? end + MIB);
        const identity = { board: 'pc', arch: system.map.arch, key: system.key?.fingerprint };
        const medium = mediumOf(descriptor, path);
        const disk = { medium, partitions: { state, a, b, blocks }, ...identity, ...geometryFor(blocks.size) };
        await fillDisk(disk, version, options);
      });
    },
  };
}
