// A GUI server, and a PC's drivers for its screen, keyboard and mouse.
import { node } from '../../config/node.js';
import type { Task } from '../../task/task.js';
import { routeTo, type Server } from '../added-server.js';
import type { ServerRoms } from '../server-roms.js';
import { DRIVERS, PCI_SERVERS, TO_PLATFORM } from './pci.js';

export const GUI_SERVICES: readonly string[] = ['Gui', 'Capture', 'Event'];

const GUI = 'board_gui';
const POINTER = 'board_pointer';
const KEYMAP = 'board_keymap';
const PC_FILES = 'raw/drivers_interactive-pc';
const CLIENTS = { name: 'default', layer: 2, content: 'client', label: 'no', focus: 'click', hover: 'always' };

const guiServer = (atPointer: boolean): Server => ({
  name: GUI,
  binary: 'nitpicker',
  ram: '12M',
  caps: 300,
  provides: GUI_SERVICES,
  config: node('config', {}, [
    node('capture'),
    node('event'),
    node('domain', { name: 'pointer', layer: 1, content: 'client', label: 'no', origin: 'pointer' }),
    node('domain', { ...CLIENTS, ...(atPointer && { origin: 'pointer' }) }),
    node('policy', { label_prefix: POINTER, domain: 'pointer' }),
    node('default-policy', { domain: 'default' }),
  ]),
});

/** The GUI server first. */
export async function guiServers(roms: ServerRoms, atPointer: boolean): Promise<[Server, ...Server[]]> {
  const routes = [routeTo(GUI, 'Gui')];
  const pointer = {
    name: POINTER,
    binary: 'pointer',
    archive: 'nitpicker',
    ram: '2M',
    caps: 100,
    config: node('config'),
    routes,
  };
  return [guiServer(atPointer), ...((await roms.has(pointer)) ? [pointer] : [])];
}

/** A screen is of use without a keyboard, so these are added as far as they can be had. */
async function inputDrivers(gui: string, roms: ServerRoms, task: Task): Promise<Server[]> {
  const ps2 = (server: string): Server => ({
    name: DRIVERS.input,
    binary: 'ps2',
    ram: '2M',
    caps: 100,
    config: node('config'),
    routes: [TO_PLATFORM, node('service', { name: 'Event' }, [node('child', { name: server, label: 'ps2' })])],
  });
  const keymap: Server = {
    name: KEYMAP,
    binary: 'event_filter',
    roms: { 'event_filter.config': PC_FILES, 'en_us.chargen': PC_FILES, 'special.chargen': PC_FILES },
    ram: '2M',
    caps: 100,
    provides: ['Event'],
    routes: [
      node('service', { name: 'ROM', label: 'config' }, [node('parent', { label: 'event_filter.config' })]),
      routeTo(gui, 'Event'),
    ],
  };
  if (!(await roms.has(...PCI_SERVERS, ps2(gui)))) {
    task.onNote?.('no keyboard and mouse: they need src/ps2, acpi, pci_decode, platform and report_rom');
    return [];
  }
  if (await roms.has(keymap)) return [...PCI_SERVERS, keymap, ps2(KEYMAP)];
  task.onNote?.(`the keys will give no characters: that needs src/event_filter and ${PC_FILES}`);
  return [...PCI_SERVERS, ps2(gui)];
}

export async function pcDisplayDrivers(gui: string, roms: ServerRoms, task: Task): Promise<Server[]> {
  // The RAM is for a copy of the screen, which may have 3840 by 2160 pixels.
  const screen = { name: 'board_screen', binary: 'boot_fb', ram: '40M', caps: 100, fromCore: ['IO_MEM'] };
  return [
    { ...screen, config: node('config'), routes: [routeTo(gui, 'Capture')] },
    ...(await inputDrivers(gui, roms, task)),
  ];
}
