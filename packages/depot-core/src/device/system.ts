// Adds eris_rom and a disk driver to a system, and leads all ROM sessions but those for the base system to it.

import { generatedOver } from '../archive/generated.js';
import { ruleMatches } from '../config/labels.js';
import { type ConfigNode, childOf, childrenOf, node, servicesIn } from '../config/node.js';
import { DepotError, type Detail } from '../errors/error.js';
import { ERIS_ROM } from '../genode/programs.js';
import { BASE_ROMS, romsOfCore } from '../genode/roms.js';
import { isKernelFile } from '../image/kernel-files.js';
import { formatRecord } from '../image/record.js';
import { routeAllToStore } from '../image/store/routes.js';
import { MIB } from '../image/store/store.js';
import { hasChild, routeTo, type Server, withServers } from '../resolve/added-server.js';
import { type Module, modulesOf, totalSize } from '../resolve/boot-modules.js';
import { DRIVERS, diskDriver, PCI_SERVERS, warnOfOwnBus } from '../resolve/devices/pci.js';
import type { System } from '../resolve/rom-map.js';
import type { ServerRoms } from '../resolve/server-roms.js';
import { type InitConfig, withConfig } from '../resolve/system-edits.js';
import type { Task } from '../task/task.js';
import { nearest } from '../text/nearest.js';
import type { DeviceKey } from './key.js';
import { formatManifest, idIn } from './manifest.js';

/** Which children of a system take part in its updates. The next version keeps them unless it is told otherwise. */
export interface Roles {
  readonly judge?: string | undefined;
  readonly updatesFrom?: string | undefined;
}

/** A system for a device. Its ROM map lists the boot modules and also the ROMs that are served from the disk. */
export interface DeviceSystem extends System {
  readonly storedRoms: ReadonlySet<string>;
  /** Differs between any two versions that differ in a ROM, the closure or the key. */
  readonly id: Buffer;
  readonly roles: Roles;
  readonly key: DeviceKey | undefined;
}

const SERVER = 'rom_store';
const UPDATER = 'rom_updater';

/** With more bytes of ROMs than this, the server starts last, where init gives it whatever RAM is left. */
const SMALL_SYSTEM = 64 * MIB;
/** The server needs a capability for each ROM that is open. */
const MOST_OPEN_ROMS = 4000;

const DISK_DRIVER = diskDriver(node('default-policy', { device: 0, writeable: 'yes' }));
const TO_DISK = routeTo(DRIVERS.disk, 'Block');

/** All that has to run before a ROM can be read from the disk. */
export const DEVICE_SERVERS: readonly Server[] = [
  ...PCI_SERVERS,
  DISK_DRIVER,
  { name: SERVER, binary: ERIS_ROM.binary, ram: '8M', caps: 200 },
];

function startOf(config: ConfigNode, path: string, flag: string): ConfigNode {
  const starts = childrenOf(config, 'start');
  const start = starts.find(({ attributes }) => attributes.name === path.split(' -> ')[0]);
  if (start) return start;
  const names = starts.flatMap(({ attributes }) => attributes.name ?? []);
  throw new DepotError('bad-rom-store', `${flag} names "${path}", but the system starts no such child`, {
    details: nearest(path, names).map((name): Detail => ['nearest', name]),
    hint: `give ${flag} one of ${names.slice(0, 20).join(', ')}, or "none"`,
  });
}

function updaterFor(config: ConfigNode, child: string): Server {
  const provided = servicesIn(childOf(startOf(config, child, '--updates-from'), 'provides'));
  const service = ['File_system', 'ROM'].find((name) => provided.has(name));
  if (!service || !hasChild(config, child)) {
    throw new DepotError('bad-rom-store', `"${child}" is no child of init that provides File_system or ROM`, {
      hint: 'give --updates-from a child that has one of them in its "provides"',
    });
  }
  return {
    name: UPDATER,
    binary: ERIS_ROM.binary,
    ram: '24M',
    caps: 200,
    config: node('config', { updates: service }),
    routes: [TO_DISK, routeTo(child, service, service === 'ROM' ? ERIS_ROM.update : undefined)],
  };
}

/** The binaries that init itself gets from the server. */
function programsOf(routed: ConfigNode, stored: ReadonlySet<string>): string[] {
  const binaries = childrenOf(routed, 'start').flatMap((start) => {
    const { name = '' } = start.attributes;
    const binary = childOf(start, 'binary')?.attributes.name ?? name;
    const route = childOf(start, 'route') ?? childOf(routed, 'default-route');
    const target = route?.children.find((rule) => ruleMatches(rule, name, 'ROM', binary))?.children[0]?.attributes;
    return target?.name === SERVER ? (target.label ?? binary) : [];
  });
  return [...new Set(binaries)].filter((binary) => stored.has(binary));
}

function romServer(stored: readonly Module[], config: ConfigNode, { syntax }: InitConfig): Server {
  const open = Math.min(stored.length, MOST_OPEN_ROMS);
  // Releases that write XML cannot seal memory, so each client gets a copy of its own.
  const bytes = (syntax === 'xml' ? 3 : 1) * totalSize(stored) * 1.01 + stored.length * 1024 + open * 8192;
  return {
    name: SERVER,
    binary: ERIS_ROM.binary,
    ram: `${8 + Math.ceil(bytes / MIB)}M`,
    caps: 300 + open,
    provides: ['ROM'],
    config,
    routes: [TO_DISK],
    startsLast: totalSize(stored) > SMALL_SYSTEM,
  };
}

/** A system reaches its other partitions by a route to the disk driver, which `withServers` takes for a dead one. */
function withRoutesToDisk(config: ConfigNode, original: ConfigNode): ConfigNode {
  const isToDisk = (rule: ConfigNode): boolean => childOf(rule, 'child')?.attributes.name === DRIVERS.disk;
  const children = config.children.map((start) => {
    const own = childrenOf(original, 'start').find(({ attributes }) => attributes.name === start.attributes.name);
    const rules = start.type === 'start' ? (childOf(own, 'route')?.children.filter(isToDisk) ?? []) : [];
    const mended = (part: ConfigNode): ConfigNode =>
      part.type === 'route'
        ? { ...part, children: [...rules, ...part.children.filter((rule) => !isToDisk(rule))] }
        : part;
    return rules.length > 0 ? { ...start, children: start.children.map(mended) } : start;
  });
  return { ...config, children };
}

/** `roms` has the binaries of `DEVICE_SERVERS` already. */
export async function withDeviceServers(
  system: System,
  init: InitConfig,
  roms: ServerRoms,
  { key, roles }: Pick<DeviceSystem, 'key' | 'roles'>,
  task: Task,
): Promise<DeviceSystem> {
  const clash = [DRIVERS.disk, SERVER, UPDATER].find((name) => hasChild(init.config, name));
  if (clash)
    throw new DepotError('bad-rom-store', `the system has a child "${clash}" of its own`, {
      hint: 'rename that child',
    });
  if (roles.judge !== undefined) startOf(init.config, roles.judge, '--judge');
  warnOfOwnBus(system.map, init.config, task);

  const binaries = DEVICE_SERVERS.map(({ binary }) => binary);
  const kept = [...BASE_ROMS, 'config', ...binaries, ERIS_ROM.manifest, ...romsOfCore(system.map.kernel)];
  const stored = modulesOf(system.map).filter(
    ({ label }) => !kept.includes(label) && label !== 'core' && !isKernelFile(label),
  );
  const storedRoms = new Set(stored.map(({ label }) => label));
  const routed = routeAllToStore(init.config, SERVER, kept);
  const programs = programsOf(routed, storedRoms).map((name) => node('program', { name }));
  const servers = [
    ...PCI_SERVERS,
    DISK_DRIVER,
    ...(roles.updatesFrom === undefined ? [] : [updaterFor(init.config, roles.updatesFrom)]),
    romServer(stored, node('config', { judge: roles.judge }, roles.judge === undefined ? programs : []), init),
  ];
  const config = withRoutesToDisk(withServers(routed, servers, init.syntax, ['ROM']), init.config);
  const served = await withConfig(system, roms.roms, { config, syntax: init.syntax });

  const manifest = formatManifest(stored, key, formatRecord({ ...served, made: undefined }));
  const blocks = generatedOver(served.blocks);
  const rom = await blocks.rom(manifest);
  const map = { ...served.map, roms: { ...served.map.roms, [ERIS_ROM.manifest]: rom } };
  return {
    ...served,
    map,
    blocks,
    generated: [...served.generated, rom.urn],
    storedRoms,
    id: idIn(manifest),
    roles,
    key,
  };
}
