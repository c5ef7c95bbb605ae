// The ROM store "eris-tar": one tar among the boot modules, with a file for each URN.
import { type BlockSource, encode, formatUrn } from '@eris-depot/eris/node';
import { generatedOver } from '../../archive/generated.js';
import { whileReading } from '../../archive/reader.js';
import { tarEnd, tarEntries, tarMember } from '../../archive/tar.js';
import { type ConfigNode, node } from '../../config/node.js';
import { DepotError } from '../../errors/error.js';
import type { Server } from '../../resolve/added-server.js';
import { type Module, totalSize, treeOf } from '../../resolve/boot-modules.js';
import type { Rom, RomMap } from '../../resolve/rom-map.js';
import { startStep, type Task } from '../../task/task.js';
import { byUrn } from '../eris-store.js';
import { fileServer, romServer, type StoreKind, withoutRomsOf } from './store.js';

export const TAR = 'rom-store.tar';
const SERVER = 'rom_store';

/** The tar is held in memory here, and again on the machine that boots it. */
const LARGEST_TAR = 2 ** 31;

async function* bytesOfTar(files: readonly Module[], blocks: BlockSource, task: Task): AsyncGenerator<Uint8Array> {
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

export async function tarOf(
  stored: readonly Module[],
  source: BlockSource,
  task: Task,
): Promise<{ tar: Rom; blocks: BlockSource }> {
  const files = byUrn(stored);
  if (totalSize(files) > LARGEST_TAR) {
    const message = `cannot serve the ROMs from a tar: they have ${totalSize(files)} bytes, and the limit is ${LARGEST_TAR}`;
    throw new DepotError('bad-rom-store', message, { hint: 'use --rom-store disk, with src/vfs_block in the store' });
  }
  const blocks = generatedOver(source);
  const { capability, size } = await encode(bytesOfTar(files, source, task), blocks);
  return { tar: { urn: formatUrn(capability), size }, blocks };
}

/** `routes` lead to the ROM `TAR`, if that is no boot module. */
export function tarServers(
  name: string,
  stored: readonly Module[],
  map: RomMap,
  routes: readonly ConfigNode[] = [],
): Server[] {
  const ram = `${4 + Math.ceil(stored.length / 500)}M`;
  return [{ ...fileServer(name, [node('tar', { name: TAR })]), ram, caps: 200, routes }, romServer(name, stored, map)];
}

export const memoryStore: StoreKind = async ({ map, blocks: source }, candidates, roms, task) => {
  const stored = withoutRomsOf(tarServers(SERVER, [], map), candidates);
  const servers = tarServers(SERVER, stored, map);
  await roms.take(servers, 'the ROM store needs');
  const { tar, blocks } = await tarOf(stored, source, task);
  const targets = new Map(stored.map(({ label, urn }) => [label, node('child', { name: SERVER, label: urn })]));
  return { servers, targets, modules: [[TAR, tar]], blocks };
};
