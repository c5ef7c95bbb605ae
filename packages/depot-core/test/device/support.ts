// Small disks in memory, versions without a kernel, and power cuts.
import { encode, formatUrn, MemoryBlockStore } from '@eris-depot/eris/node';
import { noise } from '../../../../test/support/noise.js';
import { applyUpdate, planUpdate } from '../../src/device/apply.js';
import { listBlocks } from '../../src/device/blocks.js';
import { openDisk, otherThan, readState, writeState } from '../../src/device/disk.js';
import { fillDisk, geometryFor } from '../../src/device/image.js';
import { formatManifest, idIn } from '../../src/device/manifest.js';
import { packSlot, readSlot } from '../../src/device/slot.js';
import { damagedRoms } from '../../src/device/status.js';
import { PARTITION_TYPES, partitionTable } from '../../src/image/gpt.js';
import { guidOf } from '../../src/image/record.js';
import { modulesOf } from '../../src/resolve/boot-modules.js';

export const KIB = 1024;

/** `roms` has a URN and a size for each label, and `source` their blocks. */
export async function versionOfRoms(name, roms, source, { key, blocks, kernel = 20 * KIB } = {}) {
  const map = { arch: 'x86_64', board: 'pc', roms };
  const manifest = formatManifest(modulesOf(map), key, name);
  const id = idIn(manifest);
  const system = { map, closure: name, id, roles: {}, storedRoms: new Set(Object.keys(roms)) };
  const slot = packSlot(system, new Map([['image.elf', noise(kernel, name)]]));
  const urns = Object.values(roms).map(({ urn }) => urn);
  return { id, manifest, slot, source, blocks: blocks ?? (await listBlocks(urns, source, {})) };
}

export async function versionOf(name, contents, options) {
  const source = new MemoryBlockStore();
  const roms = {};
  for (const [label, bytes] of Object.entries(contents)) {
    const { capability, size } = await encode(bytes, source);
    roms[label] = { urn: formatUrn(capability), size };
  }
  return { contents, ...(await versionOfRoms(name, roms, source, options)) };
}

/** Its `journal` gets `[offset, bytes]` for each write, and "sync". */
export function mediumOver(bytes) {
  const journal = [];
  return {
    name: 'the disk',
    bytes,
    journal,
    read: (offset, length) => Buffer.from(bytes.subarray(offset, offset + length)),
    write(offset, data) {
      journal.push([offset, Buffer.from(data)]);
      bytes.set(data, offset);
    },
    sync: () => journal.push('sync'),
  };
}

export const copyOf = ({ medium }) => openDisk(mediumOver(Buffer.from(medium.bytes)));

/** A disk with the version in slot A, and a partition of somebody else's behind its own. */
export async function diskWith(version, room = 1024 * KIB) {
  let end = 32 * KIB;
  const all = [4 * KIB, 4 * KIB, 4 * KIB, 64 * KIB, 64 * KIB, room, 32 * KIB].map((size, index) => {
    const type = index >= 2 && index < 6 ? PARTITION_TYPES.device : PARTITION_TYPES.linux;
    end += size;
    return { name: 'part', type, guid: guidOf('', String(index)), start: end - size, size };
  });
  const medium = mediumOver(Buffer.alloc(end + 32 * KIB));
  for (const [offset, bytes] of partitionTable(all, guidOf('', 'disk'), end + 32 * KIB)) medium.write(offset, bytes);
  const [, , state, a, b, blocks] = all;
  const identity = { board: 'pc', arch: 'x86_64' };
  await fillDisk({ medium, partitions: { state, a, b, blocks }, ...identity, ...geometryFor(room) }, version, {});
  return copyOf({ medium });
}

export async function update(disk, version) {
  const plan = await planUpdate(disk, version, {});
  await applyUpdate(disk, version, plan, {});
  return plan;
}

/** What a successful boot of the pending slot leaves. */
export const confirm = (disk) => writeState(disk, { default: otherThan(readState(disk).default), other: 'previous' });

/** The closure of a slot, or "damaged". */
export async function closureIn(disk, name) {
  const slot = readSlot(disk, name);
  return slot.isIntact && (await damagedRoms(disk, slot, {})).length === 0 ? slot.record.closure : 'damaged';
}

/** The closures of the default slot and of the other, with the state of that. */
export async function summaryOf(disk) {
  const state = readState(disk);
  const other = state.other === 'empty' ? '' : ` ${await closureIn(disk, otherThan(state.default))}`;
  return `${await closureIn(disk, state.default)}, ${state.other}${other}`;
}

/**
 * The disks that a power cut may leave after each step of a journal. Of the writes since the last sync, all arrive, or
 * none, or only the last, or each arrives, is dropped or is torn at a byte by chance.
 */
export function* afterPowerCuts(before, journal) {
  for (let steps = 1; steps <= journal.length; steps++) {
    const done = journal.slice(0, steps);
    const synced = done.lastIndexOf('sync') + 1;
    for (const fate of synced === steps ? ['all'] : ['all', 'none', 'last', 'torn', 'chance', 'chance again']) {
      const disk = copyOf(before);
      for (const [index, step] of done.entries()) {
        if (step === 'sync') continue;
        const [offset, bytes] = step;
        const dice = noise(8, `${steps} ${index} ${fate}`);
        // Half of the tears are early, where the headers are.
        const at = dice.readUInt32LE(4) % (dice[1] % 2 ? bytes.length : 60);
        const [whole, none, start, end] = [
          [0, bytes.length],
          [0, 0],
          [0, at],
          [at, bytes.length],
        ];
        const chosen = { all: whole, none, last: index === steps - 1 ? whole : none, torn: start }[fate];
        const [from, to] = index < synced ? whole : (chosen ?? [whole, none, start, end][dice[0] % 4]);
        disk.medium.bytes.set(bytes.subarray(from, to), offset + from);
      }
      yield { disk, when: `after step ${steps} of ${journal.length}, with ${fate}` };
    }
  }
}
