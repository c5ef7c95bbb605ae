// One version of a device's system, as it goes onto a disk or into an update file.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { BlockSource } from '@eris-depot/eris/node';
import { BENDER, checkoutFile } from '../image/checkout.js';
import { planElf, ROM_FOLDER } from '../image/elf.js';
import type { ImageOptions } from '../image/format.js';
import { listBlocks } from './blocks.js';
import { packSlot } from './slot.js';
import type { DeviceSystem } from './system.js';
import type { Block } from './table.js';

export interface Version {
  readonly id: Buffer;
  readonly slot: Buffer;
  /** All blocks of its stored ROMs, and where to read them. */
  readonly blocks: readonly Block[];
  readonly source: BlockSource;
}

/** Links the boot modules, for which it may fill the empty folder `work`. */
export async function buildVersion(system: DeviceSystem, work: string, options: ImageOptions): Promise<Version> {
  const { map, storedRoms, id, key } = system;
  const all = Object.entries(map.roms);
  const roms = Object.fromEntries(all.filter(([label]) => !storedRoms.has(label)));
  const elf = await planElf({ ...system, map: { ...map, roms } }, options, { format: 'disk', tools: [] });
  const paths = {
    bender: checkoutFile(options, BENDER),
    ...(map.kernel === 'nova' && { hypervisor: join(work, ROM_FOLDER, 'hypervisor') }),
    'image.elf': join(work, 'slot.elf'),
  };
  await elf.write(paths['image.elf'], work);
  const loaded = new Map<string, Buffer>();
  for (const [name, path] of Object.entries(paths)) {
    const bytes = readFileSync(path);
    loaded.set(name, bytes);
    if (key) loaded.set(`${name}.sig`, await key.sign(bytes));
  }
  const urns = [...storedRoms].flatMap((label) => map.roms[label]?.urn ?? []);
  return {
    id,
    slot: packSlot(system, loaded),
    blocks: await listBlocks(urns, system.blocks, options),
    source: system.blocks,
  };
}
