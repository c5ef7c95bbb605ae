// Which vector kernel the built command uses, and what the build does with and without a compiler.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { noAddon } from '../../packages/eris/test/vector-kernels.js';
import { depotWith, newDepot } from '../support/depot.js';
import { PROJECT, scratch, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';

const FILES = { 'ada/raw/data/1/small': noise(5000), 'ada/raw/data/1/large': noise(700_000) };
const ADDON = `vector-kernel-${process.platform}-${process.arch}.node`;

/** A folder in which these parts of the project can run. */
function copyOf(part, filter) {
  const copy = writeTree({ 'package.json': '{ "type": "module" }' });
  cpSync(join(PROJECT, part), join(copy, part), { recursive: true, filter });
  symlinkSync(join(PROJECT, 'node_modules'), join(copy, 'node_modules'));
  return copy;
}

test('DEPOT_KERNEL chooses, stats tells, and each reads what the others wrote', async () => {
  const first = await depotWith(FILES, { env: { DEPOT_KERNEL: '' } });
  expect((await first.json('stats')).vectorKernel).toBe(noAddon ? 'wasm' : 'native');
  for (const name of noAddon ? ['wasm', 'plain'] : ['native', 'wasm', 'plain']) {
    const depot = newDepot({ store: first.store, env: { DEPOT_KERNEL: name } });
    expect((await depot.ok('stats')).stdout).toMatch(new RegExp(`^vector kernel +${name}\\b`, 'm'));
    expect((await depot.ok('cat', 'ada/raw/data/1/large')).bytes.equals(FILES['ada/raw/data/1/large'])).toBe(true);
    // Other URNs would be a conflict.
    await depot.ok('add', first.source);
  }
});

test.each(['fast', 'constructor'])('DEPOT_KERNEL=%s is refused, and never taken for damage', async (name) => {
  const { store, source } = await depotWith(FILES);
  const depot = newDepot({ store, env: { DEPOT_KERNEL: name } });
  for (const line of [['verify', '--repair'], ['gc'], ['eris', 'encode', source]]) {
    const message = await depot.fails(...line);
    expect(message).toContain(`DEPOT_KERNEL is "${name}"`);
    expect(message).toContain('native, wasm or plain');
    expect(message).not.toContain('damaged');
  }
});

describe.skipIf(noAddon)('with an addon that', () => {
  test.each([
    ['is absent', (file) => rmSync(file)],
    ['is cut short', (file) => truncateSync(file, 9000)],
    ['is no program', (file) => writeFileSync(file, noise(readFileSync(file).length))],
  ])('%s, WebAssembly takes over, unless the native one was asked for', (_, damage) => {
    const copy = copyOf('dist', (path) => !/\/types$|\.map$/.test(path));
    damage(join(copy, 'dist', ADDON));
    const stats = (DEPOT_KERNEL) =>
      spawnSync(process.execPath, ['dist/depot.cjs', 'stats', '--store', 'store'], {
        cwd: copy,
        env: { ...process.env, DEPOT_KERNEL },
        encoding: 'utf8',
      });
    expect(stats('')).toMatchObject({ status: 0, stderr: '', stdout: expect.stringMatching(/vector kernel +wasm/) });
    expect(stats('native')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/"native", which cannot run here/),
    });
  });
});

test('the build compiles only what has changed, and goes on without a compiler that works', () => {
  const copy = copyOf('packages/eris/vector-kernel');
  const tools = writeTree({
    counting: { executable: '#!/bin/sh\necho >> "$0.runs"\nfor last; do :; done\necho addon > "$last"\n' },
    failing: { executable: '#!/bin/sh\necho "node_api.h: No such file" >&2\nexit 1\n' },
  });
  const build = (compiler) => {
    const dist = scratch();
    const script = `import * as build from './packages/eris/vector-kernel/build.js';
      await build.buildVectorKernels();
      build.copyAddon(process.argv[1]);
      console.log((await import('./packages/eris/generated/native-addon.js')).ADDON?.file);`;
    const env = { ...process.env, CC: join(tools, compiler) };
    const result = spawnSync(process.execPath, ['--input-type=module', '-e', script, dist], { cwd: copy, env });
    expect(result.status, String(result.stderr)).toBe(0);
    return { named: String(result.stdout).trim(), shipped: readdirSync(dist), note: String(result.stderr) };
  };
  const runs = () => readFileSync(join(tools, 'counting.runs')).length;

  for (const _ of [1, 2]) expect(build('counting')).toEqual({ named: ADDON, shipped: [ADDON], note: '' });
  expect(runs()).toBe(1);
  execFileSync('sh', ['-c', 'echo >> packages/eris/vector-kernel/native/lanes.h'], { cwd: copy });
  build('counting');
  expect(runs()).toBe(2);

  expect(build('failing')).toEqual({ named: 'undefined', shipped: [], note: expect.stringContaining('node_api.h') });
  expect(build('absent')).toEqual({ named: 'undefined', shipped: [], note: expect.stringContaining('no C compiler') });
  expect(existsSync(join(copy, 'packages/eris/generated/wasm-code.js'))).toBe(true);
});
