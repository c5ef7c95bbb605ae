// The servers that programs with a window or a network commonly need as well.
import { node } from '../../config/node.js';
import type { Server } from '../added-server.js';
import type { ServerRoms } from '../server-roms.js';

export const COMPANION_SERVICES: readonly string[] = ['Report', 'Rtc', 'File_system'];

/** The ROM that GUI programs read what they copy from. It is the report of the same name. */
export const CLIPBOARD = 'clipboard';

export const REPORT_SERVER: Server = {
  name: 'board_reports',
  binary: 'report_rom',
  ram: '8M',
  caps: 200,
  provides: ['Report', 'ROM'],
  config: node('config', {}, [node('policy', { label: CLIPBOARD, report: CLIPBOARD })]),
};

const FILE_SERVER: Server = {
  name: 'board_files',
  binary: 'vfs',
  roms: { 'vfs.lib.so': 'vfs' },
  ram: '64M',
  caps: 1000,
  provides: ['File_system'],
  config: node('config', {}, [node('vfs', {}, [node('ram')]), node('default-policy', { root: '/', writeable: 'yes' })]),
};

/** The board's own clock, or else one that counts from a fixed date. */
async function clock(board: string, roms: ServerRoms): Promise<Server> {
  const common = { name: 'board_clock', ram: '2M', caps: 100, provides: ['Rtc'], config: node('config') };
  const fixed = { ...common, binary: 'dummy_rtc' };
  const real = new Map<string, Server>([
    ['pc', { ...common, binary: 'pc_rtc', fromCore: ['IO_PORT', 'IRQ'] }],
    ['linux', { ...common, binary: 'linux_rtc', attributes: { ld: 'no' } }],
  ]).get(board);
  return real && ((await roms.has(real)) || !(await roms.has(fixed))) ? real : fixed;
}

export async function companionFor(service: string, board: string, roms: ServerRoms): Promise<Server> {
  if (service === 'Rtc') return clock(board, roms);
  return service === 'Report' ? REPORT_SERVER : FILE_SERVER;
}
