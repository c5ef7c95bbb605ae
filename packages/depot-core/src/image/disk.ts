// The format "disk": GPT with GRUB for BIOS, an EFI system partition and an ext2 partition, in Genode's order.
// The partitions of a ROM store follow them.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { DepotError } from '../errors/error.js';
import { withFileAsync } from '../host/files.js';
import type { Tool } from '../host/programs.js';
import { totalSize } from '../resolve/boot-modules.js';
import { startStep, type Task } from '../task/task.js';
import { type BootTree, planBootTree } from './boot-tree.js';
import { runFixed } from './fixed-tool.js';
import type { ImageOptions, Plan } from './format.js';
import { PARTITION_TYPES, type Partition } from './gpt.js';
import { MIB, searchingGrub } from './grub.js';
import { makeLoaders } from './loaders.js';
import { fillPartitions, placed } from './store/partitions.js';
import type { StoreSystem } from './store/store.js';

const MKE2FS: Tool = { program: 'mke2fs', debian: 'e2fsprogs' };
const DEBUGFS: Tool = { program: 'debugfs', debian: 'e2fsprogs' };

const DISK = 'disk.img';
const EXT2_BLOCK = 4096;
const EXT2_FEATURES = 'none,filetype,sparse_super,large_file';

function filesBelow(root: string): { name: string; size: number; isFolder: boolean }[] {
  return (fs.readdirSync(root, { recursive: true }) as string[]).sort().map((name) => {
    const status = fs.statSync(join(root, name));
    return { name, size: status.isFile() ? status.size : 0, isFolder: status.isDirectory() };
  });
}

/** Through debugfs, since `mke2fs -d` would copy the owners and times of the files. */
async function writeExt2({ name, start, size }: Partition, tree: BootTree, work: string, task: Task): Promise<void> {
  const extended = `offset=${start},hash_seed=${tree.guid('hash')},root_owner=0:0,nodiscard,lazy_itable_init=0`;
  const layout = ['-b', String(EXT2_BLOCK), '-I', '256', '-i', '16384', '-m', '0', '-O', EXT2_FEATURES];
  const names = ['-L', name, '-U', tree.guid('ext2')];
  const blocks = String(size / EXT2_BLOCK);
  await runFixed(MKE2FS, ['-q', '-F', ...layout, ...names, '-E', extended, DISK, blocks], work, task);

  const files = filesBelow(join(work, 'root'));
  const script = files.flatMap(({ name, isFolder }) =>
    isFolder ? [`mkdir ${name}`] : [`write root/${name} ${name}`, `set_inode_field ${name} mode 0100644`],
  );
  const device = `${DISK}?offset=${start}`;
  await runFixed(DEBUGFS, ['-w', '-f', '-', device], work, task, `${script.join('\n')}\n`);

  // debugfs exits with 0 whatever went wrong, so what it wrote is read back.
  fs.mkdirSync(join(work, 'read-back'));
  const tops = fs.readdirSync(join(work, 'root')).join(' ');
  await runFixed(DEBUGFS, ['-R', `rdump ${tops} read-back`, device], work, task);
  if (JSON.stringify(filesBelow(join(work, 'read-back'))) !== JSON.stringify(files)) {
    throw new DepotError('tool-failed', 'debugfs did not write all files into the partition', {
      hint: 'check that the disk has room',
    });
  }
}

async function writeDisk(system: StoreSystem, tree: BootTree, work: string, task: Task): Promise<void> {
  const loaders = await makeLoaders(searchingGrub(tree.marker, work), tree.guid, work, task);
  const room = Math.ceil((1.05 * totalSize(filesBelow(join(work, 'root')))) / MIB + 2) * MIB;
  const name = 'GENODE';
  const genode = { name, type: PARTITION_TYPES.linux, guid: tree.guid(name), start: loaders.end, size: room };
  const store = placed(system.partitions ?? [], genode.start + genode.size);
  // The last MiB is for the copy of the partition table.
  const size = genode.start + genode.size + Math.ceil(totalSize(store) / MIB) * MIB + MIB;

  await withFileAsync(join(work, DISK), 'wx', async (descriptor) => {
    loaders.write(descriptor, [genode, ...store], size);
    await fillPartitions(descriptor, store, system.blocks, task);
  });
  await writeExt2(genode, tree, work, task);
}

export async function planDisk(system: StoreSystem, options: ImageOptions): Promise<Plan> {
  if (system.planOwnDisk) return system.planOwnDisk(system, options);
  const tree = await planBootTree(system, options, 'disk', [MKE2FS, DEBUGFS]);
  return {
    bytes: tree.bytes + totalSize(placed(system.partitions ?? [], 0)),
    async write(path: string, work: string): Promise<void> {
      await tree.write(work);
      const done = startStep(options, 'writing the disk', 'images', 1);
      await writeDisk(system, tree, work, options);
      fs.renameSync(join(work, DISK), path);
      done();
    },
  };
}
