// What the two kinds of ROM store have in common.
import type { BlockSource } from '@eris-depot/eris/node';
import { type ConfigNode, node } from '../../config/node.js';
import { routeTo, type Server } from '../../resolve/added-server.js';
import { type Module, totalSize } from '../../resolve/boot-modules.js';
import type { Rom, RomMap, System } from '../../resolve/rom-map.js';
import type { ServerRoms } from '../../resolve/server-roms.js';
import type { Task } from '../../task/task.js';
import type { Planner } from '../format.js';
import type { StoreTargets } from './routes.js';

/** A partition holds one file, or a partition table of its own. Its GUID follows from that content. */
export type StorePartition = { readonly guid: string } & (
  | { readonly file: Rom }
  | { readonly partitions: readonly StorePartition[] }
);

export interface StoreSystem extends System {
  /** What a disk has to hold behind the partitions that it boots from. */
  readonly partitions?: readonly StorePartition[] | undefined;
  /** Set if its store needs a disk of another layout. */
  readonly planOwnDisk?: Planner | undefined;
}

export interface FilledStore {
  readonly servers: readonly Server[];
  readonly targets: StoreTargets;
  /** Boot modules that the store adds. */
  readonly modules: readonly (readonly [label: string, rom: Rom])[];
  readonly partitions?: readonly StorePartition[];
  readonly blocks: BlockSource;
}

/** Stores those of `candidates` that its own servers do not need, and takes the servers' ROMs into `roms`. */
export type StoreKind = (
  system: System,
  candidates: readonly Module[],
  roms: ServerRoms,
  task: Task,
) => Promise<FilledStore>;

export const MIB = 2 ** 20;

export function withoutRomsOf(servers: readonly Server[], modules: readonly Module[]): Module[] {
  const needed = servers.flatMap(({ binary, roms = {} }) => [binary, ...Object.keys(roms)]);
  return modules.filter(({ label }) => !needed.includes(label));
}

/** `vfs` with these plugins, for the ROM server called `client`. */
export function fileServer(client: string, plugins: readonly ConfigNode[]): Omit<Server, 'ram' | 'caps'> {
  return {
    name: `${client}_fs`,
    binary: 'vfs',
    roms: { 'vfs.lib.so': 'vfs' },
    provides: ['File_system'],
    isTimeless: true,
    config: node('config', {}, [node('vfs', {}, plugins), node('policy', { label_prefix: client, root: '/' })]),
  };
}

/** Serves the files of `fileServer(name)`. It keeps a copy of each, and so has RAM for all of them. */
export function romServer(name: string, files: readonly Rom[], { kernel }: RomMap): Server {
  return {
    name,
    // Linux cannot seal the memory that cached_fs_rom shares among its clients.
    binary: kernel === 'linux' ? 'fs_rom' : 'cached_fs_rom',
    ram: `${Math.ceil((totalSize(files) + files.length * 2 ** 16) / MIB) + 8}M`,
    caps: 200 + 8 * files.length,
    provides: ['ROM'],
    isTimeless: true,
    config: node('config'),
    routes: [routeTo(`${name}_fs`, 'File_system')],
  };
}
