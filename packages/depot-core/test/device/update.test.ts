// Updates from the host, on disks in memory.
import { beforeAll, describe, expect, test } from 'vitest';
import { noise } from '../../../../test/support/noise.js';
import { openDisk, readState } from '../../src/device/disk.js';
import { readSlot } from '../../src/device/slot.js';
import { damagedRoms, rollBack } from '../../src/device/status.js';
import { roomStart } from '../../src/device/table.js';
import { afterPowerCuts, confirm, copyOf, diskWith, KIB, mediumOver, summaryOf, update, versionOf } from './support.js';

const SHARED = { library: noise(70 * KIB, 'library'), empty: Buffer.alloc(0) };
const numbered = (number, size = 100 * KIB) =>
  versionOf(`v${number}`, { ...SHARED, app: noise(size, number), text: noise(3000, number) });
const written = ({ medium }) => medium.journal.filter((step) => step !== 'sync');

let v1;
let v2;
let v3;
beforeAll(async () => {
  [v1, v2, v3] = await Promise.all([1, 2, 3].map((number) => numbered(number)));
});

/** A disk that has gone from v1 to v2. */
async function secondDisk(room) {
  const disk = await diskWith(v1, room);
  await update(disk, v2);
  confirm(disk);
  return copyOf(disk);
}

describe('an update that is cut off', () => {
  const pendingDisk = async () => {
    const disk = await diskWith(v1);
    await update(disk, v2);
    return copyOf(disk);
  };
  test.each([
    ['of a new disk', () => diskWith(v1), () => v2, ['v1, empty', 'v1, pending v2']],
    ['beside a previous version', secondDisk, () => v3, ['v2, previous v1', 'v2, empty', 'v2, pending v3']],
    [
      'with room for only two',
      () => secondDisk(672 * KIB),
      () => v3,
      ['v2, previous v1', 'v2, empty', 'v2, pending v3'],
    ],
    ['over a pending one', pendingDisk, () => v3, ['v1, pending v2', 'v1, empty', 'v1, pending v3']],
    ['back to the previous version', secondDisk, () => v1, ['v2, previous v1', 'v2, empty', 'v2, pending v1']],
  ])('%s offers only whole slots, and a rerun finishes', async (name, makeDisk, version, allowed) => {
    const before = await makeDisk();
    const whole = copyOf(before);
    const { keepsIdle } = await update(whole, version());
    expect(keepsIdle).toBe(/beside|pending/.test(name));
    const seen = new Set();
    for (const { disk, when } of afterPowerCuts(before, whole.medium.journal)) {
      seen.add(await summaryOf(disk));
      expect(allowed, when).toEqual(expect.arrayContaining([...seen]));
      await update(disk, version());
      expect(await summaryOf(disk), when).toBe(allowed.at(-1));
    }
    expect([...seen].sort()).toEqual(allowed.toSorted());
  });

  test('a rollback leaves one version or the other as the default', async () => {
    const before = await secondDisk();
    const whole = copyOf(before);
    await rollBack(whole, {});
    const seen = new Set();
    for (const { disk } of afterPowerCuts(before, whole.medium.journal)) seen.add(await summaryOf(disk));
    expect([...seen].sort()).toEqual(['v1, previous v2', 'v1, rolled-back v2', 'v2, previous v1']);
  });
});

test('200 updates in a row do not fill the disk, and each keeps the version before it', async () => {
  // The versions have up to 400 KiB each, and 200 of them would fill this disk 25 times.
  const disk = await diskWith(v1, 1536 * KIB);
  let contents = v1.contents;
  for (let round = 0; round < 200; round++) {
    const dice = noise(8, round);
    contents = {
      ...contents,
      app: noise(60 * KIB + 600 * dice[0], `app ${round}`),
      [`small ${dice[1] % 16}`]: noise(30 * dice[2], `small ${round}`),
    };
    const { keepsIdle } = await update(disk, await versionOf(`r${round}`, contents));
    expect(keepsIdle).toBe(round > 0);
    confirm(disk);
    disk.medium.journal.length = 0;
  }
  expect(await summaryOf(disk)).toBe('r199, previous r198');
});

test('an update writes only the missing blocks, the table, the slot and the state', async () => {
  const disk = await secondDisk();
  const before = Buffer.from(disk.medium.bytes);
  const taken = ['a', 'b'].flatMap((name) => [...readSlot(disk, name).table.values()]);
  const { missing } = await update(disk, v3);
  // Four leaves and a node for the program, and three and a node for the text.
  const blocks = 5 * 32 * KIB + 4 * KIB;
  const [table, marks] = [2 * 512, 2 * 512];
  expect(written(disk).reduce((sum, [, { length }]) => sum + length, 0)).toBe(blocks + table + v3.slot.length + marks);
  const pageOf = ({ offset }) => Math.floor(offset / 4096);
  expect(missing.filter((block) => taken.some((other) => pageOf(other) === pageOf(block)))).toEqual([]);
  const { state, b, blocks: own } = disk.partitions;
  for (const range of [[0, state.start], [b.start, b.start + b.size], [own.start + own.size]])
    expect(disk.medium.bytes.subarray(...range).equals(before.subarray(...range))).toBe(true);
});

test('a version that the disk has is not written again, and asking for the default one cancels a try', async () => {
  const disk = await diskWith(v1);
  expect((await update(disk, v1)).alreadyIn).toBe('a');
  expect(written(disk)).toEqual([]);
  await update(disk, v2);
  const pending = copyOf(disk);
  expect((await update(pending, v2)).alreadyIn).toBe('b');
  expect(written(pending)).toEqual([]);
  await update(pending, v1);
  expect(await summaryOf(pending)).toBe('v1, cancelled v2');
});

test.each([
  ['blocks', () => numbered(4, 900 * KIB)],
  ['slot', () => versionOf('v4', SHARED, { kernel: 64 * KIB })],
  ['table', () => versionOf('v4', Object.fromEntries(Array.from({ length: 1025 }, (_, i) => [i, noise(9, i)])))],
])('an update whose %s would not fit is refused before the first write', async (_, version) => {
  const disk = await secondDisk();
  disk.partitions.a.size = 64 * KIB;
  await expect(update(disk, await version())).rejects.toMatchObject({ code: 'no-room' });
  expect(disk.medium.journal).toEqual([]);
});

test('a damaged block is named by its ROM, blocks a rollback, and is written anew by an update', async () => {
  const disk = await secondDisk();
  const first = v1.blocks.find(({ reference }) => !readSlot(disk, 'b').table.has(reference));
  disk.medium.bytes[roomStart(disk) + readSlot(disk, 'a').table.get(first.reference).offset + 9] ^= 4;
  expect(await damagedRoms(disk, readSlot(disk, 'a'), {})).toEqual(['app']);
  await expect(rollBack(disk, {})).rejects.toMatchObject({ code: 'no-rollback' });
  expect((await update(disk, v1)).missing.map(({ reference }) => reference)).toEqual([first.reference]);
  expect(await summaryOf(disk)).toBe('v2, pending v1');
});

test('if the default slot is damaged, an update replaces that one, and keeps the slot that still boots', async () => {
  const before = await secondDisk();
  before.medium.bytes[before.partitions.b.start + 10 * KIB] ^= 1;
  const whole = copyOf(before);
  await update(whole, v3);
  expect(await summaryOf(whole)).toBe('v1, pending v3');
  for (const { disk, when } of afterPowerCuts(before, whole.medium.journal))
    expect(await summaryOf(disk), when).toMatch(/^v1, |previous v1$/);
});

test.each(['blocks', 'a'])('a drive that loses a write to the partition %s gets no try', async (name) => {
  const disk = await secondDisk();
  const { start, size } = disk.partitions[name];
  const write = (offset, bytes) => (offset >= start && offset < start + size) || disk.medium.write(offset, bytes);
  await expect(update({ ...disk, medium: { ...disk.medium, write } }, v3)).rejects.toMatchObject({
    code: 'not-written',
  });
  expect(readState(disk)).toEqual({ default: 'b', other: name === 'a' ? 'empty' : 'previous' });
});

test('a damaged header, table or slot never makes the reader fail unexpectedly', async () => {
  const intact = await secondDisk();
  const { state, b, blocks } = intact.partitions;
  const starts = [512, 1280, 1536, state.start, state.start + 512, state.start + 2048, b.start, b.start + 1536];
  const codes = new Set();
  for (const start of [...starts, ...[0, 32, 96].map((at) => blocks.start + at * KIB), blocks.start + 96.5 * KIB]) {
    for (let at = start; at < start + 140; at += 5) {
      intact.medium.bytes[at] ^= 0xff;
      const read = async () => summaryOf(openDisk(mediumOver(intact.medium.bytes)));
      codes.add(
        await read().then(
          () => 'read',
          ({ code }) => code,
        ),
      );
      intact.medium.bytes[at] ^= 0xff;
    }
  }
  expect([...codes].sort()).toEqual(['newer-disk', 'not-a-device-disk', 'read']);
});
