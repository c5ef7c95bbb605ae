// The drivers of a board other than the PC. Genode has a pkg for each, which is the configuration of an init.
import { type ConfigNode, node } from '../../config/node.js';
import { parseConfig } from '../../config/syntax.js';
import { parseBytes } from '../../config/values.js';
import { DepotError } from '../../errors/error.js';
import type { Task } from '../../task/task.js';
import { routeTo, type Server } from '../added-server.js';
import { textOfRom } from '../rom-content.js';
import { RomFinder } from '../rom-lookup.js';
import type { RomMap } from '../rom-map.js';
import { archivesOf, requireComplete, selectNamed } from '../selection.js';
import type { ServerRoms } from '../server-roms.js';
import { DRIVERS } from './pci.js';

const KINDS = {
  display: { pkg: 'drivers_interactive', name: 'board_screen', services: ['Capture', 'Event'], ram: '96M' },
  network: { pkg: 'drivers_nic', name: DRIVERS.nic, services: ['Uplink'], ram: '32M' },
};
const CONFIG = 'drivers.config';

const LEAST_RAM = 2 ** 20;

/**
 * Genode gives some drivers just the RAM that they need when its own tool chain has built them, such as 640K for
 * `virtdev_rom`. Built with another, they wait for more for ever. Gives the same node if no quota is that small.
 */
function withRoomToStart(part: ConfigNode): ConfigNode {
  const { type, attributes } = part;
  const key = type === 'start' ? 'ram' : type === 'resource' && attributes.name === 'RAM' ? 'quantum' : undefined;
  const isSmall = key !== undefined && (parseBytes(attributes[key]) ?? LEAST_RAM) < LEAST_RAM;
  const children = part.children.map((child) => (child.type === 'config' ? child : withRoomToStart(child)));
  if (!isSmall && children.every((child, index) => child === part.children[index])) return part;
  return node(type, { ...attributes, ...(isSmall && { [key]: '1M' }) }, children);
}

/** Takes the pkg's ROMs, and gives the init that runs them as clients of `server`. */
export async function boardDrivers(
  kind: keyof typeof KINDS,
  server: string,
  { board, arch }: RomMap,
  roms: ServerRoms,
  task: Task,
): Promise<Server> {
  const { pkg, name, services, ram } = KINDS[kind];
  const archive = `pkg/${pkg}-${board}`;
  const found = roms.newest(archive);
  if (!found) throw roms.absence(`a ${kind} on the board ${board} needs`, [[`${pkg}-${board}`, archive]]);
  const { reader, path } = found;
  task.onNote?.(`using ${path}`);
  const selection = await selectNamed({ reader, wanted: [{ path }] }, { arches: [arch], binary: true });
  roms.archives.push(...archivesOf(requireComplete(selection)));
  const files = await new RomFinder(reader, arch).allRoms(path);
  const stated = files.get(CONFIG);
  if (!stated) {
    throw new DepotError('missing-rom', `${path} has no "${CONFIG}"`, { hint: 'add or fetch another version of it' });
  }
  const asStated = parseConfig(await textOfRom(reader, stated), `${path}/${CONFIG}`);
  const withRoom = withRoomToStart(asStated);
  // The pkgs for display and network both name their configuration "drivers.config", so each gets another label.
  const config = `${name}.config`;
  for (const [file, rom] of files) {
    const label = file === CONFIG ? config : file;
    if (!roms.roms.has(label)) roms.roms.set(label, rom);
  }
  return {
    name,
    binary: 'init',
    ram,
    caps: 1500,
    attributes: { managing_system: 'yes' },
    fromCore: board === 'linux' ? [] : ['IO_MEM', 'IRQ'],
    ...(withRoom !== asStated && { config: withRoom }),
    routes: [
      ...(withRoom === asStated
        ? [node('service', { name: 'ROM', label: 'config' }, [node('parent', { label: config })])]
        : []),
      ...services.map((service) => routeTo(server, service)),
    ],
  };
}
