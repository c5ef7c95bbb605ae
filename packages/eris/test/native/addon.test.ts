// The addon's checks of its arguments, and all of its C code under the sanitizers.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ADDON } from '#native-addon';
import { scratch } from '../../../../test/support/folders.js';
import { loadAddon } from '../../src/node/native.js';
import { COMPILER, compileAddon } from '../../vector-kernel/native/compile.js';
import { noAddon } from '../vector-kernels.js';

function exercise(addon, env = {}) {
  const args = [join(import.meta.dirname, 'exercise.js'), addon];
  return JSON.parse(execFileSync(process.execPath, args, { env: { ...process.env, ...env } }));
}

const built = () => join(import.meta.dirname, '../../generated', ADDON.file);

describe.skipIf(noAddon)('the native addon', () => {
  test.skipIf(!existsSync('/proc/cpuinfo'))('offers what the processor has, the fastest first', () => {
    const flags = readFileSync('/proc/cpuinfo', 'utf8').split(/\s+/);
    const sets = Object.entries({ avx512: 'avx512f', avx2: 'avx2', neon: 'asimd' });
    expect(Object.keys(loadAddon())).toEqual(sets.filter(([, flag]) => flags.includes(flag)).map(([name]) => name));
  });

  test('refuses every wrong type, length and overlap, and then has changed nothing', () => {
    const outcomes = exercise(built());
    expect(outcomes).not.toEqual([]);
    for (const { refused, accepted } of outcomes) expect([accepted, refused > 200]).toEqual([[], true]);
  });

  test.skipIf(process.platform !== 'linux')(
    'does the same under the address and undefined-behaviour sanitizers',
    () => {
      const addon = join(scratch(), 'sanitized.node');
      const flags = ['-O1', '-Wall', '-Wextra', '-Werror', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'];
      expect(compileAddon(addon, flags)).toBeUndefined();
      const [compiler] = COMPILER.split(/\s+/);
      const libraries = ['libasan.so', 'libubsan.so'].map((name) =>
        String(execFileSync(compiler, [`-print-file-name=${name}`])).trim(),
      );
      // Node itself does not free everything at its end. The addon allocates nothing.
      const env = { LD_PRELOAD: libraries.join(' '), ASAN_OPTIONS: 'detect_leaks=0' };
      expect(exercise(addon, env)).toEqual(exercise(built()));
    },
  );
});
