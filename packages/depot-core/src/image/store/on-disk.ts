// The ROM store "disk". Genode has no file system without a port, so each ROM is a partition that is read as a file.
import { type ConfigNode, node } from '../../config/node.js';
import { routeTo, type Server } from '../../resolve/added-server.js';
import { totalSize } from '../../resolve/boot-modules.js';
import { DRIVERS, diskDriver, PCI_SERVERS } from '../../resolve/devices/pci.js';
import type { Rom, RomMap } from '../../resolve/rom-map.js';
import { byBytes } from '../../text/order.js';
import { byUrn } from '../eris-store.js';
import { SECTOR } from '../gpt.js';
import { guidOf } from '../record.js';
import { TAR, tarOf, tarServers } from './in-memory.js';
import { fileServer, MIB, romServer, type StoreKind, type StorePartition, withoutRomsOf } from './store.js';

const SERVER = 'rom_store';
const TAR_SERVER = 'rom_store_tar';
/** Short, since all arguments of a Block session, its label among them, have 160 bytes. */
const TABLE = 'rom_disk';

/** The disk's own partitions come first: GRUB, EFI and GENODE. */
const FIRST_NUMBER = 4;
/** Each partition that is read takes one of the 32 sessions that the driver has for a disk. */
const MOST_SESSIONS = 30;
/** A table has room for 127, but vfs_block on base-hw fails at its 126th session. */
const GROUP_SIZE = 100;
/** The VFS limits the name of a `block` file to less than a URN, so each ROM is the file `URN/r`. */
const FILE = 'r';
/** With more bytes of ROMs than this, the ROM server starts last, where init gives it whatever RAM is left. */
const SMALL_CACHE = 64 * MIB;

const DISK_DRIVER = diskDriver(node('policy', { label_prefix: TABLE, device: 0 }));

const partitionOf = (file: Rom): StorePartition & { file: Rom } => ({ guid: guidOf(file.urn, 'rom'), file });

function groupOf(files: readonly Rom[]): StorePartition {
  return { guid: guidOf(files.map(({ urn }) => urn).join('\n'), 'group'), partitions: files.map(partitionOf) };
}

/** Each session keeps its buffer for good, so only what is large gets a large one. */
function bufferOf(partition: StorePartition): number {
  const size = 'file' in partition ? partition.file.size : Infinity;
  return size >= 16 * MIB ? 2 ** 19 : size >= 4 * MIB ? 2 ** 16 : 2 ** 15;
}

const blockFile = (name: string, partition: StorePartition): ConfigNode =>
  node('block', { name, label: partition.guid, io_buffer: bufferOf(partition) });

/** The quota of a client with a session for each of these. */
function quotaFor(partitions: readonly StorePartition[]): Pick<Server, 'ram' | 'caps'> {
  const bytes = partitions.reduce((sum, partition) => sum + bufferOf(partition) + 2 ** 17, 0);
  return { ram: `${4 + Math.ceil(bytes / MIB)}M`, caps: 200 + 16 * partitions.length };
}

/** Hands out the partitions of one table, each to the session that has its number as label. */
function tableServer(name: string, partitions: readonly StorePartition[], first: number, below: string): Server {
  const policies = partitions.map((_, index) => node('policy', { label: first + index, partition: first + index }));
  const config = node('config', {}, policies);
  return {
    name,
    binary: 'part_block',
    ram: '3M',
    caps: 200 + 4 * partitions.length,
    provides: ['Block'],
    config,
    routes: [routeTo(below, 'Block')],
  };
}

/** Leads the sessions that have these partitions' GUIDs as labels to the server of their table. */
function routesToTable(name: string, partitions: readonly StorePartition[], first: number): ConfigNode[] {
  return partitions.map(({ guid }, index) =>
    node('service', { name: 'Block', label: guid }, [node('child', { name, label: first + index })]),
  );
}

const tableOfGroup = (index: number): string => `rom_group${index + 1}`;

/** Saves sessions of the disk driver: it opens one for a group of partitions, and serves each partition from that. */
const RELAY = {
  name: 'rom_relay',
  binary: 'vfs_block',
  roms: { 'vfs.lib.so': 'vfs' },
  ram: '6M',
  caps: 200 + 4 * GROUP_SIZE,
  provides: ['Block'],
};

function groupServers(group: StorePartition & { partitions: readonly StorePartition[] }, index: number): Server[] {
  const name = `${RELAY.name}${index + 1}`;
  const config = node('config', {}, [
    node('vfs', {}, [blockFile(FILE, group)]),
    node('default-policy', { file: `/${FILE}`, block_size: SECTOR }),
  ]);
  return [
    { ...RELAY, name, config, routes: routesToTable(TABLE, [group], FIRST_NUMBER + index) },
    tableServer(tableOfGroup(index), group.partitions, 1, name),
  ];
}

/** Groups come first in `partitions`. */
function serversOf(partitions: readonly StorePartition[], map: RomMap): Server[] {
  const groups = partitions.filter((partition) => 'partitions' in partition);
  const grouped = groups.flatMap((group) => group.partitions);
  const leaves = [...partitions, ...grouped].filter((partition) => 'file' in partition);
  const plugins = leaves.map((leaf) => node('dir', { name: leaf.file.urn }, [blockFile(FILE, leaf)]));
  const routes = [
    ...routesToTable(TABLE, partitions, FIRST_NUMBER).slice(groups.length),
    ...groups.flatMap((group, index) => routesToTable(tableOfGroup(index), group.partitions, 1)),
  ];
  const files = leaves.map(({ file }) => file);
  return [
    ...PCI_SERVERS,
    DISK_DRIVER,
    tableServer(TABLE, partitions, FIRST_NUMBER, DRIVERS.disk),
    ...groups.flatMap(groupServers),
    { ...fileServer(SERVER, plugins), ...quotaFor(leaves), routes },
    { ...romServer(SERVER, files, map), startsLast: totalSize(files) > SMALL_CACHE },
  ];
}

/** As many of the largest files as possible get a partition. `rest` shares one, and is read at once. */
function arrange(files: readonly Rom[], hasRelay: boolean): { partitions: StorePartition[]; rest: Rom[] } {
  if (files.length <= MOST_SESSIONS) return { partitions: files.map(partitionOf), rest: [] };
  const each = hasRelay ? GROUP_SIZE : 1;
  const own = files.slice(0, (MOST_SESSIONS - 1) * each);
  const groups = Array.from({ length: Math.ceil(own.length / each) }, (_, index) =>
    own.slice(index * each, (index + 1) * each),
  );
  return { partitions: hasRelay ? groups.map(groupOf) : own.map(partitionOf), rest: files.slice(own.length) };
}

export const diskStore: StoreKind = async ({ map, blocks: source }, candidates, roms, task) => {
  const others = withoutRomsOf(serversOf([], map), candidates);
  const hasRelay = byUrn(others).length > MOST_SESSIONS && (await roms.has(RELAY));
  const stored = hasRelay ? withoutRomsOf([RELAY], others) : others;
  const files = byUrn(stored).sort((a, b) => b.size - a.size || byBytes(a.urn, b.urn));
  const { partitions, rest } = arrange(files, hasRelay);
  const restUrns = new Set(rest.map(({ urn }) => urn));
  const inTar = stored.filter(({ urn }) => restUrns.has(urn));
  const { tar, blocks } = await tarOf(inTar, source, task);
  const fromDisk = (urn: string): ConfigNode => node('child', { name: SERVER, label: `${urn}/${FILE}` });

  if (rest.length > 0) partitions.push(partitionOf(tar));
  const toTar = node('service', { name: 'ROM', label: TAR }, [fromDisk(tar.urn)]);
  const servers = [
    ...serversOf(partitions, map),
    ...(rest.length > 0 ? tarServers(TAR_SERVER, inTar, map, [toTar]) : []),
  ];
  await roms.take(servers, 'a ROM store on disk needs');
  if (rest.length > 0) {
    const kept = `${rest.length} ROMs with ${totalSize(rest)} bytes are read at boot, not on demand`;
    const room = `a disk has room for ${(MOST_SESSIONS - 1) * GROUP_SIZE}`;
    task.onNote?.(`${kept}; ${hasRelay ? room : `with ${roms.user}/src/vfs_block in the store, ${room}`}`);
  }
  const targetOf = (urn: string): ConfigNode =>
    restUrns.has(urn) ? node('child', { name: TAR_SERVER, label: urn }) : fromDisk(urn);
  return {
    servers,
    targets: new Map(stored.map(({ label, urn }) => [label, targetOf(urn)])),
    modules: [],
    partitions,
    blocks,
  };
};
