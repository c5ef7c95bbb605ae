// The portable logic of eris_rom, compiled for this machine under the sanitizers, on disks that the host side has made.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { parseReference } from '@eris-depot/eris/node';
import { beforeAll, describe, expect, test } from 'vitest';
import { PROJECT, scratch } from '../../../../test/support/folders.js';
import { noise } from '../../../../test/support/noise.js';
import { noReference } from '../../../../test/support/reference.js';
import { rsaKeyFile } from '../../../../test/support/rsa-key.js';
import { lacks } from '../../../../test/support/tools.js';
import { fromBase32, vectors } from '../../../eris/test/support.js';
import { tableOffset, writeState } from '../../src/device/disk.js';
import { deviceKeyOf } from '../../src/device/key.js';
import { readSlot, sha256 } from '../../src/device/slot.js';
import { rollBack } from '../../src/device/status.js';
import { Room, referenceText, roomStart, writeTable } from '../../src/device/table.js';
import { writeUpdateFile } from '../../src/device/update-file.js';
import { fileSigner } from '../../src/remote/trust/signer.js';
import {
  afterPowerCuts,
  confirm,
  copyOf,
  diskWith,
  KIB,
  summaryOf,
  update,
  versionOf,
  versionOfRoms,
} from './support.js';

const PORTABLE = join(PROJECT, 'eris_rom/src/eris_rom/portable');
const KERNEL = join(PROJECT, 'packages/eris/vector-kernel/native');
const hashOf = (bytes) => sha256(bytes).toString('hex');

describe.skipIf(lacks('gcc'))('eris_rom', () => {
  let folder;
  let keys;
  let [v1, v2, v3] = [];
  const numbered = (number, key) =>
    versionOf(`v${number}`, { app: noise(70 * KIB, number), text: noise(2000, number), same: noise(1500) }, { key });

  beforeAll(async () => {
    folder = scratch();
    const own = fs.readdirSync(PORTABLE).flatMap((name) => (name.endsWith('.c') ? join(PORTABLE, name) : []));
    const sources = [join(import.meta.dirname, 'driver.c'), ...own, join(KERNEL, 'batch.c'), join(KERNEL, 'sse2.c')];
    const flags = ['-O1', '-Wall', '-Wextra', '-Werror', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'];
    execFileSync('gcc', [...flags, '-I', PORTABLE, '-I', KERNEL, ...sources, '-o', join(folder, 'driver')]);
    const keyOf = async (file) => deviceKeyOf(await fileSigner(file), file);
    keys = [await keyOf(await rsaKeyFile()), await keyOf(await rsaKeyFile())];
    [v1, v2, v3] = await Promise.all([1, 2, 3].map((number) => numbered(number, keys[0])));
  });

  const driver = (...args) => String(execFileSync('./driver', args, { cwd: folder })).trimEnd();

  /** Runs the driver as the system `running` on a disk. */
  function on(disk, running, ...args) {
    fs.writeFileSync(join(folder, 'disk'), disk.medium.bytes);
    fs.writeFileSync(join(folder, 'manifest'), running.manifest);
    return driver('disk', 'manifest', ...args);
  }

  /** Likewise, and repeats its writes on the disk. */
  function writing(disk, running, command, ...args) {
    const outcome = on(disk, running, command, 'journal', ...args);
    for (let rest = fs.readFileSync(join(folder, 'journal')); rest.length > 0; ) {
      const [offset, length] = [rest.readUInt32LE(0), rest.readUInt32LE(4)];
      if (length === 0) disk.medium.sync();
      else disk.medium.write(offset, rest.subarray(8, 8 + length));
      rest = rest.subarray(8 + length);
    }
    return outcome;
  }

  async function updateFile(from, to, key) {
    const path = join(scratch(), 'device.update');
    await writeUpdateFile(path, to, readSlot(await diskWith(from), 'a'), key, {});
    return path;
  }

  async function secondDisk(room) {
    const disk = await diskWith(v1, room);
    await update(disk, v2);
    confirm(disk);
    return copyOf(disk);
  }

  test('serves each ROM by its label, at every size around a block and a node', async () => {
    const sizes = [0, 1, 1023, 1024, 1025, 16383, 16384, 32767, 32768, 32769, 17 * 32768 + 5];
    const contents = Object.fromEntries(sizes.map((size) => [`größe ${size}`, noise(size, size)]));
    const version = await versionOf('sizes', { ...contents, zeros: Buffer.alloc(513 * 32768) });
    const labels = [...Object.keys(version.contents), 'größe', 'größe 10', 'zeros ', ''];
    expect(on(await diskWith(version, 2048 * KIB), version, 'read', ...labels).split(';')).toEqual([
      ...Object.values(version.contents).map(hashOf),
      ...Array(4).fill('absent'),
      'done',
    ]);
  });

  describe.skipIf(noReference)('on the official vectors', () => {
    const all = vectors().filter(({ version }) => version === '1.0.0');
    const REASONS = { 'missing-block': 'a block is missing', 'altered-block': 'a block is damaged' };

    test.each(all)('$id: $name', async (vector) => {
      const content = vector.failure ? undefined : fromBase32(vector.content);
      const roms = { rom: { urn: vector.urn, size: content?.length ?? 2 ** 20 } };
      const version = await versionOfRoms('vector', roms, undefined, { blocks: [] });
      const disk = await diskWith(version, 2048 * KIB);
      // They are written by hand, since the host side would refuse those that are damaged.
      const blocks = Object.entries(vector.blocks).map(([name, text]) => ({
        reference: referenceText(parseReference(name)),
        bytes: fromBase32(text),
        size: fromBase32(text).length > KIB ? 32 * KIB : KIB,
      }));
      const placed = new Room(disk).place(blocks);
      for (const { offset, bytes } of placed) disk.medium.write(roomStart(disk) + offset, bytes);
      writeTable(disk, 0, 'a', version.id, placed);
      const [result] = on(disk, version, 'read', 'rom').split(';');
      if (content) expect(result).toBe(hashOf(content));
      else if (vector.failure === 'wrong-block-size') expect(Object.values(REASONS)).toContain(result);
      else expect(result).toBe(REASONS[vector.failure] ?? 'the content does not match its URN');
    });
  });

  /** Each edit gives the results for the labels, the outcome of the update, and how often it wrote or synced. */
  function damaged(disk, running, file, edits, labels = []) {
    fs.writeFileSync(join(folder, 'edits'), edits.map((edit) => edit.join(' ')).join('\n'));
    const lines = on(disk, running, 'damage', 'edits', file, ...labels).split('\n');
    expect(lines).toHaveLength(edits.length);
    return lines.map((line) => line.split(';'));
  }
  const range = (start, length, step = 1) => Array.from({ length: length / step }, (_, index) => start + index * step);

  test('gives the right bytes or none, whatever is damaged in the partitions, the headers or the tables', async () => {
    const [old, running, next] = await Promise.all([1, 2, 3].map((number) => numbered(number)));
    const disk = await diskWith(old);
    await update(disk, running);
    confirm(disk);
    const { state, b, blocks } = disk.partitions;
    const tables = [0, 1].map((area) => blocks.start + tableOffset(disk.tableCapacity, area));
    const offsets = [
      ...[512 + 72, 512 + 84, ...range(1024 + 256 + 32, 4 * 128, 128)].flatMap((start) => range(start, 16, 2)),
      ...[state.start + 512 + 38, state.start + 512 + 51, b.start + 512, ...range(blocks.start + 7, 13)],
      ...tables.flatMap((start) => [
        ...range(start + 39, 5),
        ...range(start + 512 + 31, 5),
        ...range(start + 512, 360, 7),
      ]),
      ...[...readSlot(disk, 'b').table.values()].map(({ offset }) => roomStart(disk) + offset + 100),
    ];
    const edits = offsets.map((offset, index) => ['d', offset, [1, 0x80, 0xff][index % 3]]);
    const right = Object.values(running.contents).map(hashOf);
    const results = damaged(disk, running, await updateFile(running, next), edits, Object.keys(running.contents));
    const served = results.filter((result) => result.length > 2).map((result) => result.slice(0, 3));
    const answers = new Set(served.flatMap((roms) => roms.map((rom, index) => (rom === right[index] ? 'right' : rom))));
    expect([...answers].sort()).toEqual(['a block is damaged', 'a block is missing', 'right']);
    // One damaged block costs one ROM.
    for (const roms of served.slice(-running.blocks.length))
      expect(roms.filter((rom) => right.includes(rom))).toHaveLength(2);
  });

  test('stays within its memory on a damaged manifest', async () => {
    const edits = range(0, 64)
      .concat(range(64 + 256, 240))
      .map((offset) => ['m', offset, 0x81]);
    const file = join(folder, 'manifest');
    const results = damaged(await diskWith(v1), v1, file, edits, ['app', 'text', 'same']);
    expect(results.map((result) => result.at(-2))).toContain('the manifest is malformed');
  });

  test.each([
    ['on a new disk', () => diskWith(v1), () => [v1, v2]],
    ['beside a previous version', () => secondDisk(), () => [v2, v3]],
    ['with room for only two', () => secondDisk(448 * KIB), () => [v2, v3]],
    ['back to the previous version', () => secondDisk(), () => [v2, v1]],
  ])('an update %s gives the same disk as on the host, and survives power cuts', async (_, makeDisk, versions) => {
    const [from, to] = versions();
    const before = await makeDisk();
    const [byHost, byItself] = [copyOf(before), copyOf(before)];
    const file = await updateFile(from, to, keys[0]);
    await update(byHost, to);
    expect(writing(byItself, from, 'apply', file)).toBe('done');
    expect(byItself.medium.bytes.equals(byHost.medium.bytes)).toBe(true);

    const [first, last] = [await summaryOf(before), await summaryOf(byHost)];
    for (const { disk, when } of afterPowerCuts(before, byItself.medium.journal)) {
      const found = await summaryOf(disk);
      expect([first, first.replace(/,.*/, ', empty'), last], when).toContain(found);
      if (!when.endsWith('torn')) continue;
      expect(writing(disk, from, 'apply', file), when).toBe(found === last ? 'it has been applied before' : 'done');
      expect(await summaryOf(disk), when).toBe(last);
    }
  });

  test('a file that is changed or cut short anywhere is refused before the first write', async () => {
    const file = await updateFile(v1, v2, keys[0]);
    const { size } = fs.statSync(file);
    const signature = 128 + 33 * v2.blocks.length;
    const offsets = [
      ...range(0, signature, 11),
      signature + 20,
      signature + 200,
      ...range(signature + 2047, size - signature - 2047, 4999),
      size - 1,
    ];
    const edits = offsets.flatMap((offset) => [
      ['f', offset, 2],
      ['c', offset, 0],
    ]);
    const results = damaged(await diskWith(v1), v1, file, edits);
    expect(results.filter(([outcome, writes]) => outcome === 'done' || writes !== '0')).toEqual([]);
    expect(results.filter((_, index) => index % 2 === 1).map(([outcome]) => outcome)).toEqual(
      offsets.map(() => 'it is cut short'),
    );
  });

  test.each([
    ['unsigned', () => updateFile(v1, v2), 'it is not signed with the key of this device'],
    ['signed by another key', () => updateFile(v1, v2, keys[1]), 'it is not signed with the key of this device'],
    ['meant for another version', () => updateFile(v2, v3, keys[0]), 'it is meant for another state of the device'],
    [
      'too large',
      async () => updateFile(v1, await versionOf('v4', { app: noise(700 * KIB) }), keys[0]),
      'it does not fit on the disk',
    ],
  ])('a file that is %s is refused before the first write', async (_, file, outcome) => {
    const disk = await diskWith(v1, 768 * KIB);
    expect([writing(disk, v1, 'apply', await file()), disk.medium.journal]).toEqual([outcome, []]);
  });

  test('a file that changes after it was verified gets no try', async () => {
    const disk = await diskWith(v1);
    expect(writing(disk, v1, 'apply', await updateFile(v1, v2, keys[0]), '1')).toMatch(
      /does not hold what was written/,
    );
    expect(await summaryOf(disk)).toBe('v1, empty');
  });

  test('only a system on trial is confirmed, takes no update until then, and is not tried again once given up', async () => {
    const disk = await diskWith(v1);
    const [toSecond, toThird] = [await updateFile(v1, v2, keys[0]), await updateFile(v2, v3, keys[0])];
    writing(disk, v1, 'apply', toSecond);
    writing(disk, v1, 'confirm');
    expect(await summaryOf(disk)).toBe('v1, pending v2');
    writeState(disk, { default: 'a', other: 'on-trial' });
    expect(writing(disk, v2, 'apply', toThird)).toBe('the running system is not confirmed yet');
    writing(disk, v2, 'confirm');
    expect(await summaryOf(disk)).toBe('v2, previous v1');
    await rollBack(disk, {});
    expect(writing(disk, v1, 'apply', toSecond)).toBe('it has been applied before');
    expect(on(disk, v3, 'read')).toBe('neither slot of the disk holds the running system');
  });

  test("finds failures in core's log, also across its end and in parts", () => {
    const failures = [
      '[init] child "app" exited with exit value -1',
      "Error: illegal READ at address 0x0 by pager_object: pd='init -> app'",
    ];
    const fine = [
      '[init] child "app" exited with exit value 0\n',
      '[init -> runtime] child "app" requests resources: ram_quota=1\n',
      `${'long '.repeat(50)}\n`,
    ];
    expect(
      driver('log', ...fine, `${failures[0]}\n`, ...fine, failures[1].slice(0, 12), `${failures[1].slice(12)}\n`),
    ).toBe(failures.join('\n'));
  });
});
