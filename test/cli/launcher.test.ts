// The code that the build compiles ahead is safe only in the Node that made it.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, scratch } from '../support/folders.js';

/** Runs `--help` after `prelude`, and says what became of the compiled code. */
function start(prelude, project = PROJECT) {
  const preload = join(scratch(), 'preload.cjs');
  const spy = `
    const vm = require('node:vm');
    vm.Script = class extends vm.Script {
      constructor(source, options) {
        super(source, options);
        console.error(!options.cachedData ? 'unused' : this.cachedDataRejected ? 'rejected' : 'used');
      }
    };`;
  fs.writeFileSync(preload, `${spy}\n${prelude}`);
  const args = ['--require', preload, join(project, 'dist/depot.cjs'), '--help'];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect([status, stdout]).toEqual([0, expect.stringContaining('Usage: depot')]);
  return stderr.trim();
}

test('the Node of the build uses it', () => {
  expect(start('')).toBe('used');
});

test.each([
  ['release', 'version', 'v20.0.0'],
  ['arch', 'arch', 'other'],
  ['build of this release', 'execPath', '/bin/sh'],
  ['build, whose file is gone,', 'execPath', '/nowhere'],
])('another %s goes without it', (_, property, value) => {
  expect(start(`Object.defineProperty(process, '${property}', { value: '${value}' });`)).toBe('unused');
});

test('the command runs where it was not installed', () => {
  const copy = scratch();
  for (const file of ['dist/depot.cjs', 'dist/main.cjs']) fs.cpSync(join(PROJECT, file), join(copy, file));
  expect(start('', copy)).toBe('unused');
});

test.each([
  ['an altered byte', (code) => code.fill(code[5000] ^ 1, 5000, 5001)],
  ['a hole', (code) => code.fill(0, 4096, 200_000)],
  ['its end lost', (code) => code.subarray(0, 100_000)],
  ['nothing left', () => ''],
])('compiled code with %s is not used', (_, damage) => {
  const copy = scratch();
  for (const file of ['dist/depot.cjs', 'dist/main.cjs', 'dist/compiled'])
    fs.cpSync(join(PROJECT, file), join(copy, file), { recursive: true });
  expect(start('', copy)).toBe('used');
  const file = join(copy, 'dist/compiled', fs.readdirSync(join(copy, 'dist/compiled'))[0], '--help');
  fs.writeFileSync(file, damage(fs.readFileSync(file)));
  expect(start('', copy)).toBe('unused');
});

test('the script is ASCII, as the launcher takes it to be', () => {
  expect(fs.readFileSync(join(PROJECT, 'dist/main.cjs')).findIndex((byte) => byte > 127)).toBe(-1);
});

test('with DEPOT_DEBUG an internal error names its place in the source', () => {
  const preload = join(scratch(), 'preload.cjs');
  fs.writeFileSync(preload, "require('fs').writeSync = process.stdout.write = () => { throw new Error('planted'); };");
  const args = ['--require', preload, join(PROJECT, 'dist/depot.cjs'), '--help'];
  const { stderr } = spawnSync(process.execPath, args, { encoding: 'utf8', env: { DEPOT_DEBUG: '1' } });
  expect(stderr).toMatch(/internal error: planted.*packages\/cli\/src\/[\w/]+\.ts:\d+/s);
});
