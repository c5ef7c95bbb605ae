import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { makeElf } from '../../../../test/support/elf.js';
import { writeTree } from '../../../../test/support/folders.js';
import { lacks } from '../../../../test/support/tools.js';
import { isElf, readElf } from '../../src/elf/elf.js';
import { DepotError } from '../../src/errors/error.js';

const SAMPLE = {
  interpreter: 'ld.lib.so',
  needed: ['ld.lib.so', 'vfs.lib.so'],
  defines: ['main'],
  imports: ['open'],
  weakImports: ['hook'],
  copies: ['environ'],
};

/** The code of the refusal, or "read". Any other failure is passed on. */
function outcome(bytes) {
  try {
    readElf(bytes, 'sample');
    return 'read';
  } catch (error) {
    if (error instanceof DepotError) return error.code;
    throw error;
  }
}

test.each(['x86_32', 'x86_64', 'arm_v7a', 'arm_v8a', 'riscv'])('reads a file for %s', (arch) => {
  const elf = readElf(makeElf({ ...SAMPLE, arch }), 'sample');
  expect(elf.arches).toEqual(arch === 'arm_v7a' ? ['arm_v6', 'arm_v7a'] : [arch]);
  expect(elf).toMatchObject({ dynamic: true, hashed: true, interpreter: 'ld.lib.so', needed: SAMPLE.needed });
  expect(Object.fromEntries(elf.defined)).toEqual({ main: 'strong' });
  expect(Object.fromEntries(elf.imported)).toEqual({ open: 'strong', hook: 'weak', environ: 'strong' });
});

test('a static file needs nothing, and a foreign machine has no arch', () => {
  expect(readElf(makeElf({ ...SAMPLE, dynamic: false }), 'sample')).toMatchObject({ dynamic: false, needed: [] });
  expect(readElf(makeElf().fill(8, 18, 19), 'sample')).toMatchObject({ arches: [], machine: 'the 64-bit machine 8' });
  expect(readElf(makeElf().fill(2, 5, 6), 'sample')).toMatchObject({ arches: [], machine: 'a big-endian machine' });
});

test('refuses a file that is cut short anywhere', () => {
  const whole = makeElf(SAMPLE);
  for (let length = 0; length < whole.length; length++) {
    const part = whole.subarray(0, length);
    expect(outcome(part)).toBe(isElf(part) ? 'bad-elf' : 'not-elf');
  }
});

test('damaged bytes give a result or a typed error', () => {
  const seen = new Set();
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.constantFrom(0, 0x7f, 0xff), fc.nat(255))), { maxLength: 12 });
  const samples = ['x86_64', 'arm_v7a'].map((arch) => makeElf({ ...SAMPLE, arch }));
  fc.assert(
    fc.property(fc.constantFrom(...samples), edits, (sample, changes) => {
      const bytes = Buffer.from(sample);
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      seen.add(outcome(bytes));
    }),
    { numRuns: 5000 },
  );
  expect([...seen].sort()).toEqual(['bad-elf', 'not-elf', 'read']);
});

test('refuses names that all share one long string', () => {
  const bytes = makeElf({ imports: Array.from({ length: 2000 }, () => 'x'.repeat(50)) });
  const first = bytes.indexOf('xxx');
  bytes.fill('x', first, bytes.lastIndexOf('xxx'));
  expect(() => readElf(bytes, 'sample')).toThrow('overlap beyond reason');
});

describe.skipIf(lacks('gcc'))('files from a real linker', () => {
  const build = (...flags) => {
    const folder = writeTree({
      'a.c': `extern int wanted(void); extern int maybe(void) __attribute__((weak)); __thread int local;
        __attribute__((weak)) int soft(void) { return 1; } int given(void) { return wanted() + maybe(); }`,
    });
    const args = ['-shared', '-fPIC', '-nostdlib', '-s', '-Wl,--no-as-needed', ...flags, 'a.c', '-lm', '-o', 'a.so'];
    execFileSync('gcc', args, { cwd: folder });
    return readElf(readFileSync(join(folder, 'a.so')), 'a.so');
  };

  test.each(['sysv', 'gnu'])('lists libraries and symbols, with the hash style %s', (style) => {
    const elf = build(`-Wl,--hash-style=${style}`);
    expect(elf).toMatchObject({ hashed: style === 'sysv', needed: ['libm.so.6'] });
    expect(Object.fromEntries(elf.defined)).toEqual({ given: 'strong', soft: 'weak' });
    expect(Object.fromEntries(elf.imported)).toEqual({ wanted: 'strong', maybe: 'weak' });
  });
});
