// Keeps only the base system as boot modules. All other ROMs go into one tar, from which two servers offer them by URN.
import { type BlockSource, encode, formatUrn } from '@eris-depot/eris/node';
import { generatedOver } from '../archive/generated.js';
import { type ArchiveReader, whileReading } from '../archive/reader.js';
import { tarEnd, tarEntries, tarMember } from '../archive/tar.js';
import { type ConfigNode, childrenOf, node, type Syntax } from '../config/node.js';
import { formatConfig, parseConfig, syntaxOf } from '../config/syntax.js';
import { DepotError, refuseIfAny } from '../errors/error.js';
import { type Module, modulesOf, totalSize, treeOf } from '../resolve/boot-modules.js';
import { service, startNode, toParent } from '../resolve/init-nodes.js';
import { readRom } from '../resolve/rom-content.js';
import type { Rom, System } from '../resolve/rom-map.js';
import { startStep, type Task } from '../task/task.js';
import { decodeText, requireTextSize } from '../text/decode.js';
import { byUrn } from './eris-store.js';
import { isKernelFile } from './kernel-files.js';
import { routeToStore } from './rom-routes.js';
import { romServerOf, SERVER_ROMS, withRomServers } from './rom-servers.js';

const TAR = 'rom-store.tar';
const FILE_SERVER = 'rom_store_fs';
const ROM_SERVER = 'rom_store';
const BASE_ROMS = ['core', 'ld.lib.so', 'init', 'timer', 'config'];

/** The tar is held in memory here, and again on the machine that boots it. */
const LARGEST_STORE = 2 ** 31;

function serverStarts(syntax: Syntax, binary: string, stored: readonly Module[]): ConfigNode[] {
  // The ROM server keeps a copy of all that it has served.
  const cacheMiB = Math.ceil((totalSize(stored) + stored.length * 2 ** 16) / 2 ** 20) + 8;
  return [
    startNode(syntax, FILE_SERVER, 200, `${4 + Math.ceil(stored.length / 500)}M`, [
      node('binary', { name: 'vfs' }),
      node('provides', {}, [service('File_system')]),
      node('config', {}, [
        node('vfs', {}, [node('tar', { name: TAR })]),
        node('policy', { label_prefix: ROM_SERVER, root: '/' }),
      ]),
      node('route', {}, [toParent()]),
    ]),
    startNode(syntax, ROM_SERVER, 200 + 8 * stored.length, `${cacheMiB}M`, [
      node('binary', { name: binary }),
      node('provides', {}, [service('ROM')]),
      node('config'),
      node('route', {}, [service('File_system', [node('child', { name: FILE_SERVER })]), toParent()]),
    ]),
  ];
}

/** The servers start first, so that no child that takes all remaining RAM comes before them. */
function withServers(config: ConfigNode, servers: readonly ConfigNode[]): ConfigNode {
  const children = config.children.map((child) => {
    if (child.type !== 'parent-provides' || child.children.some(({ attributes }) => attributes.name === 'RM'))
      return child;
    return { ...child, children: [...child.children, node('service', { name: 'RM' })] };
  });
  const first = children.findIndex(({ type }) => type === 'start');
  return { ...config, children: children.toSpliced(first < 0 ? children.length : first, 0, ...servers) };
}

async function readConfig(system: System, rom: Rom): Promise<{ config: ConfigNode; syntax: Syntax }> {
  requireTextSize(rom.size, 'config');
  const text = decodeText(await readRom(system, rom), 'config');
  return { config: parseConfig(text, 'config'), syntax: syntaxOf(text) };
}

async function* tarOf(files: readonly Module[], blocks: BlockSource, task: Task): AsyncGenerator<Uint8Array> {
  const advance = startStep(task, 'filling the ROM store', 'bytes', totalSize(files));
  for (const member of tarEntries(treeOf(files))) {
    try {
      yield* tarMember(member, blocks, task.signal);
    } catch (error) {
      whileReading(member.name)(error);
    }
    advance(member.entry.type === 'file' ? member.entry.size : 0);
  }
  yield tarEnd();
}

function refusal(reason: string, hint: string): DepotError {
  return new DepotError('bad-rom-store', `cannot serve the ROMs from a store: ${reason}`, { hint });
}

/** `archives` has the binaries of the servers, if the system and its closure lack them. */
export async function withRomStore(plain: System, archives: ArchiveReader, task: Task): Promise<System> {
  refuseIfAny(plain.problems);
  const system = await withRomServers(plain, archives, task);
  const { map } = system;
  if (!map.roms.config) throw refusal('the system has no "config"', 'add --board');
  const binary = romServerOf(map);
  const isBootModule = ({ label }: Module): boolean =>
    [...BASE_ROMS, ...SERVER_ROMS, binary].includes(label) || isKernelFile(label);
  const modules = modulesOf(map);
  const stored = modules.filter((module) => !isBootModule(module));
  if (totalSize(stored) > LARGEST_STORE) {
    throw refusal(
      `they have ${totalSize(stored)} bytes, and the limit is ${LARGEST_STORE}`,
      'keep large data on a disk',
    );
  }
  const { config, syntax } = await readConfig(system, map.roms.config);
  const clash = childrenOf(config, 'start').find(({ attributes }) =>
    [FILE_SERVER, ROM_SERVER].includes(attributes.name ?? ''),
  );
  if (clash) throw refusal(`the system has a child "${clash.attributes.name}" of its own`, 'rename that child');

  const routed = routeToStore(config, new Map(stored.map(({ label, urn }) => [label, urn])), ROM_SERVER);
  const blocks = generatedOver(system.blocks);
  const tar = await encode(tarOf(byUrn(stored), system.blocks, task), blocks);
  const roms = {
    ...Object.fromEntries(modules.filter(isBootModule).map(({ label, ...rom }) => [label, rom])),
    config: await blocks.rom(formatConfig(withServers(routed, serverStarts(syntax, binary, stored)), syntax)),
    [TAR]: { urn: formatUrn(tar.capability), size: tar.size },
  };
  return { ...system, map: { ...map, roms }, blocks };
}
