// Gives a system a display and a network: drivers, the servers above them, and the routes of their clients.
import type { ArchiveReader } from '../../archive/reader.js';
import type { ConfigNode } from '../../config/node.js';
import { DepotError } from '../../errors/error.js';
import type { Task } from '../../task/task.js';
import { hasChild, type Server, withServers } from '../added-server.js';
import { providersOf } from '../reroute.js';
import type { Devices, RomMap } from '../rom-map.js';
import { ServerRoms } from '../server-roms.js';
import { type AnySystem, initConfigOf, withArchives, withConfig } from '../system-edits.js';
import { boardDrivers } from './board-drivers.js';
import { routeClientsTo, shareClipboard } from './client-routes.js';
import { CLIPBOARD, COMPANION_SERVICES, companionFor } from './companions.js';
import { GUI_SERVICES, guiServers, pcDisplayDrivers } from './display.js';
import { pcNetworkDrivers, router } from './network.js';
import { PCI_SERVERS, warnOfOwnBus } from './pci.js';
import { expectedOfParent, type Requirements, requirementsIn } from './requirements.js';

export interface DeviceChoice {
  readonly display: boolean;
  readonly atPointer: boolean;
  readonly net: boolean;
  /** The TCP ports that are open to the outside. */
  readonly ports: readonly number[];
}

/** What is added for one purpose. */
interface Addition {
  readonly servers: readonly Server[];
  /** The child that the system's own components get for each of these services. */
  readonly serves: readonly (readonly [service: string, child: string])[];
  readonly devices?: Devices;
}

interface Host {
  readonly map: RomMap;
  readonly config: ConfigNode;
  readonly required: Requirements;
  readonly roms: ServerRoms;
  readonly task: Task;
}

/**
 * The system's own child that drivers can connect to, by the service `forDrivers`. A child that itself requires the
 * service `above`, as a window manager requires Gui, needs a server below it and does not count.
 */
function ownServer({ config, required }: Host, forDrivers: string, above: string): string | undefined {
  return providersOf(config, forDrivers).find((name) => !required.get(name)?.some(({ service }) => service === above));
}

/** A system that has a GUI server of its own gets only the drivers. */
async function display(host: Host, atPointer: boolean): Promise<Addition> {
  const { map, roms, task } = host;
  const own = ownServer(host, 'Capture', 'Gui');
  const added = own === undefined ? await guiServers(roms, atPointer) : [];
  const gui = own ?? added[0]?.name ?? '';
  const isPc = map.board === 'pc';
  const drivers = isPc
    ? await pcDisplayDrivers(gui, roms, task)
    : [await boardDrivers('display', gui, map, roms, task)];
  return {
    servers: [...added, ...drivers],
    serves: own === undefined ? GUI_SERVICES.map((service) => [service, gui]) : [],
    devices: { display: isPc ? 'firmware' : 'board' },
  };
}

/** A system that has a router of its own gets only the driver. */
async function network(host: Host, ports: readonly number[]): Promise<Addition> {
  const { map, roms, task } = host;
  const own = ownServer(host, 'Uplink', 'Nic');
  const added = router(ports);
  const uplink = own ?? added.name;
  const { servers, nic } =
    map.board === 'pc'
      ? await pcNetworkDrivers(uplink, roms)
      : { servers: [await boardDrivers('network', uplink, map, roms, task)], nic: 'board' as const };
  if (own !== undefined) return { servers, serves: [], devices: { nic } };
  return {
    servers: [added, ...servers],
    serves: [
      ['Nic', uplink],
      ['Uplink', uplink],
    ],
    devices: { nic },
  };
}

export async function withDevices(
  system: AnySystem,
  stored: ArchiveReader,
  choice: DeviceChoice,
  task: Task,
): Promise<AnySystem> {
  const { map } = system;
  const { board } = map;
  const init = board === undefined ? undefined : await initConfigOf(system);
  if (board === undefined || !init) {
    throw new DepotError('no-board', 'a display or a network needs a board', {
      hint: 'add --board, such as --board pc',
    });
  }
  const { config, syntax } = init;
  const roms = await ServerRoms.of(system, stored, task);
  const required = await requirementsIn(system);
  const host = { map, config, required, roms, task };
  const stated = [...required.values()].flat();
  const expected = new Set([...expectedOfParent(config), ...stated.map(({ service }) => service)]);
  const subject = ('scenario' in system ? system.scenario.file : system.pkg) ?? 'the system';

  const additions: Addition[] = [];
  const add = async (addition: Addition, reason: string): Promise<void> => {
    await roms.take(addition.servers, `${subject} ${reason}, which needs`);
    additions.push(addition);
  };
  // A pkg's runtime lists all that it requires. A scenario may hide that behind `any-service`, so it always gets the drivers.
  const isCalledFor = (option: string, services: readonly string[]): boolean => {
    const isUsed = (service: string): boolean => expected.has(service) || providersOf(config, service).length > 0;
    if ('scenario' in system || required.size === 0 || services.some(isUsed)) return true;
    const message = `${subject} requires no ${services[0]} session, so ${option} starts no driver`;
    task.onWarning?.({ code: 'no-devices', message, hint: 'if it needs one, add that to "requires" in its runtime' });
    return false;
  };
  if (choice.display && isCalledFor('--display', GUI_SERVICES))
    await add(await display(host, choice.atPointer), 'gets a display for Gui');
  if (choice.net && isCalledFor('--net', ['Nic', 'Uplink']))
    await add(await network(host, choice.ports), 'gets a network for Nic');
  const readers = [...required]
    .filter(([, all]) => all.some(({ service, label }) => service === 'ROM' && label === CLIPBOARD))
    .flatMap(([name]) => ('scenario' in system ? [] : [name]));
  for (const service of COMPANION_SERVICES) {
    if (!expected.has(service) && !(service === 'Report' && readers.length > 0)) continue;
    const server = await companionFor(service, board, roms);
    await add({ servers: [server], serves: [[service, server.name]] }, `requires ${service}`);
  }
  if (additions.length === 0) return system;

  const servers = additions.flatMap((addition) => addition.servers);
  if (servers.some((server) => PCI_SERVERS.includes(server))) warnOfOwnBus(map, config, task);
  const serves = additions.flatMap((addition) => addition.serves).filter(([, server]) => !hasChild(config, server));
  const connected = serves.reduce(
    (routed, [service, server]) => routeClientsTo(routed, service, server, required),
    config,
  );
  const handled = serves.map(([service]) => service);
  const routed = shareClipboard(withServers(connected, servers, syntax, handled), readers);
  const devices: Devices = Object.assign({}, ...additions.map((addition) => addition.devices));
  return withArchives(await withConfig({ ...system, devices }, roms.roms, { config: routed, syntax }), roms.archives);
}
