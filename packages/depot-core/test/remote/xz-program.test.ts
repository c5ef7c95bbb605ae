// Unpacking through the system's xz gives what the library gives, and refuses what it refuses.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { writeTree } from '../../../../test/support/folders.js';
import { noise } from '../../../../test/support/noise.js';
import { lacks } from '../../../../test/support/tools.js';
import { decompressBytes } from '../../src/remote/format/encoding/xz.js';
import { unpackByProgram } from '../../src/remote/format/encoding/xz-program.js';

const MEMORY = 2 ** 27;
const pack = (input) => execFileSync('xz', ['-0'], { input, maxBuffer: 2 ** 26 });

afterEach(() => vi.unstubAllEnvs());

describe.skipIf(lacks('xz'))("the system's xz", () => {
  const plain = noise(100_000);

  test('unpacks one file after another, and several at once', async () => {
    const contents = [0, 1, 31, 65_535, 65_536, 65_520, 1_000_000].map((size) => noise(size, size));
    const isRestored = async (content) => content.equals(await unpackByProgram(pack(content), content.length, MEMORY));
    for (const content of contents) expect(await isRestored(content)).toBe(true);
    expect(await Promise.all(contents.map(isRestored))).not.toContain(false);
  });

  test.each([
    ['cut short', () => pack(plain).subarray(0, -20), 'bad-xz'],
    ['altered', () => pack(plain).fill(7, 50_000, 50_010), 'bad-xz'],
    ['no xz data', () => Buffer.from('1\n2\n'.repeat(50_000)), 'bad-xz'],
    ['a byte too long', () => pack(noise(100_001)), 'expands-too-far'],
    ['far too long', () => pack(Buffer.concat([plain, Buffer.alloc(2 ** 25)])), 'expands-too-far'],
  ])('a file that is %s is refused, and the next is unpacked', async (_, bytes, code) => {
    expect(await unpackByProgram(bytes(), plain.length, MEMORY)).toBeUndefined();
    await expect(decompressBytes(bytes(), plain.length)).rejects.toMatchObject({ code });
    expect(plain.equals(await unpackByProgram(pack(plain), plain.length, MEMORY))).toBe(true);
  });

  test('one that does not work is tried once, and the library takes over', async () => {
    const packed = pack(plain);
    const folder = writeTree({ xz: { executable: '#!/bin/sh\necho >> "$0.runs"\nexit 1\n' } });
    vi.stubEnv('PATH', `${folder}:${process.env.PATH}`);
    vi.resetModules();
    const fresh = await import('../../src/remote/format/encoding/xz.js');
    for (const _ of [1, 2]) expect(plain.equals(await fresh.decompressBytes(packed, plain.length))).toBe(true);
    expect(readFileSync(join(folder, 'xz.runs'), 'utf8')).toBe('\n');
  });
});
