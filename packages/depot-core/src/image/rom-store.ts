// Keeps only the base system as boot modules. All other ROMs go into a store, from which servers offer them by URN.
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, refuseIfAny, waysOut } from '../errors/error.js';
import { BASE_ROMS } from '../genode/roms.js';
import { hasChild, withServers } from '../resolve/added-server.js';
import { modulesOf } from '../resolve/boot-modules.js';
import { PCI_SERVERS, warnOfOwnBus } from '../resolve/devices/pci.js';
import type { System } from '../resolve/rom-map.js';
import { ServerRoms } from '../resolve/server-roms.js';
import { type InitConfig, initConfigOf, withConfig } from '../resolve/system-edits.js';
import type { Task } from '../task/task.js';
import { requireBoard } from './format.js';
import { isKernelFile } from './kernel-files.js';
import type { RomStore } from './kinds.js';
import { memoryStore } from './store/in-memory.js';
import { diskStore } from './store/on-disk.js';
import { routeToStore } from './store/routes.js';
import type { StoreKind, StoreSystem } from './store/store.js';

/** The third kind, "eris", is a matter of device/. */
const KINDS = { 'eris-tar': memoryStore, disk: diskStore } satisfies Record<string, StoreKind>;

const BOOT_MODULES = ['core', ...BASE_ROMS, 'config'];

function refusal(reason: string, ...ways: string[]): DepotError {
  return new DepotError('bad-rom-store', `cannot serve the ROMs from a store: ${reason}`, waysOut(...ways));
}

/** The configuration of a system that can have a store of this kind. */
export async function configForStore(system: System, kind: RomStore): Promise<InitConfig> {
  refuseIfAny(system.problems);
  const board = requireBoard(system.map, 'a ROM store');
  if (kind !== 'eris-tar' && board !== 'pc')
    throw refusal(`the board ${board} has no SATA disk`, 'use --board pc', 'use --rom-store eris-tar');
  const init = await initConfigOf(system);
  if (!init) throw refusal('the system has no "config"', 'add --board');
  return init;
}

/** `archives` has the binaries of the servers, if the system and its closure lack them. */
export async function withRomStore(
  system: System,
  kind: keyof typeof KINDS,
  archives: ArchiveReader,
  task: Task,
): Promise<StoreSystem> {
  const { map } = system;
  const init = await configForStore(system, kind);
  const roms = await ServerRoms.of(system, archives, task);
  const candidates = modulesOf(map).filter(({ label }) => !BOOT_MODULES.includes(label) && !isKernelFile(label));
  const store = await KINDS[kind](system, candidates, roms, task);
  const own = store.servers.filter((server) => !PCI_SERVERS.includes(server));
  const clash = own.find(({ name }) => hasChild(init.config, name));
  if (clash) throw refusal(`the system has a child "${clash.name}" of its own`, 'rename that child');
  if (own.length < store.servers.length) warnOfOwnBus(map, init.config, task);

  const config = withServers(routeToStore(init.config, store.targets), store.servers, init.syntax, ['ROM']);
  const modules = [...[...roms.roms].filter(([label]) => !store.targets.has(label)), ...store.modules];
  const result = { ...system, blocks: store.blocks, partitions: store.partitions };
  return withConfig(result, modules, { config, syntax: init.syntax });
}
