// What finds a PC's devices and hands each to its driver.
import { type ConfigNode, node } from '../../config/node.js';
import { waysOut } from '../../errors/error.js';
import type { Task } from '../../task/task.js';
import { hasChild, routeTo, type Server } from '../added-server.js';
import type { RomMap } from '../rom-map.js';

const REPORTS = 'board_pci_reports';
const PLATFORM = 'board_platform';

/** The children that may claim a device. */
export const DRIVERS = { input: 'board_ps2', nic: 'board_nic', disk: 'board_ahci' } as const;

export const TO_PLATFORM = routeTo(PLATFORM, 'Platform');

const claimsPci = (driver: string, pciClass: string): ConfigNode =>
  node('policy', { label_prefix: driver, info: 'yes' }, [node('pci', { class: pciClass })]);

/** One set serves every driver: two platform drivers would fight over the bus. */
export const PCI_SERVERS: readonly Server[] = [
  {
    name: REPORTS,
    binary: 'report_rom',
    ram: '2M',
    caps: 100,
    provides: ['Report', 'ROM'],
    config: node('config', {}, [
      node('policy', { label: 'board_pci -> system', report: 'board_acpi -> acpi' }),
      node('policy', { label: `${PLATFORM} -> devices`, report: 'board_pci -> devices' }),
    ]),
  },
  {
    name: 'board_acpi',
    binary: 'acpi',
    ram: '6M',
    caps: 400,
    fromCore: ['IO_MEM'],
    config: node('config'),
    routes: [routeTo(REPORTS, 'Report')],
  },
  {
    name: 'board_pci',
    binary: 'pci_decode',
    ram: '3M',
    caps: 400,
    config: node('config'),
    routes: [routeTo(REPORTS, 'Report'), routeTo(REPORTS, 'ROM', 'system')],
  },
  {
    name: PLATFORM,
    binary: 'platform',
    ram: '4M',
    caps: 300,
    attributes: { managing_system: 'yes' },
    provides: ['Platform'],
    fromCore: ['IO_PORT', 'IRQ'],
    config: node('config', {}, [
      node('policy', { label_prefix: DRIVERS.input }, [node('device', { name: 'ps2' })]),
      claimsPci(DRIVERS.nic, 'ETHERNET'),
      claimsPci(DRIVERS.disk, 'AHCI'),
    ]),
    routes: [routeTo(REPORTS, 'ROM', 'devices')],
  },
];

/** The driver of SATA disks, with the policy that says who gets which. */
export const diskDriver = (policy: ConfigNode): Server => ({
  name: DRIVERS.disk,
  binary: 'ahci',
  ram: '10M',
  caps: 400,
  provides: ['Block'],
  config: node('config', {}, [policy]),
  routes: [TO_PLATFORM],
});

/** `map` and `config` are the system's before `PCI_SERVERS` join it. */
export function warnOfOwnBus(map: RomMap, config: ConfigNode, task: Task): void {
  if (!Object.hasOwn(map.roms, 'pci_decode') || hasChild(config, PLATFORM)) return;
  task.onWarning?.({
    code: 'no-devices',
    message:
      'the system has "pci_decode" of its own; if it starts that, its drivers and the added ones block each other',
    ...waysOut('leave all PCI drivers to the system', 'all to --display, --net and --rom-store'),
  });
}
