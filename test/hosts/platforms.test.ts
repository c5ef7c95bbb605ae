// Machines for which the add-ons have no binary, and releases of Node that behave differently.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { tryLockFile } from '@eris-depot/core/store/locks';
import { removePath } from '@eris-depot/eris/remove';
import { build } from 'rolldown';
import { beforeAll, describe, expect, test } from 'vitest';
import { depotWith, newDepot } from '../support/depot.js';
import { PROJECT, scratch, snapshot, writeTree } from '../support/folders.js';
import { clientOf, quickKey } from '../support/mirror.js';
import { noise } from '../support/noise.js';
import { lacks } from '../support/tools.js';

const alpine = writeTree({
  'alpine.cjs': `const fs = require('fs'), { existsSync } = fs;
    fs.existsSync = (path) => path === '/etc/alpine-release' || existsSync(path);`,
});
const PLATFORMS = {
  Alpine: ['--require', join(alpine, 'alpine.cjs')],
  'a platform without add-ons': ['--require', join(PROJECT, 'test/support/without-addons.cjs')],
};

describe.skipIf(lacks('perl')).each(Object.entries(PLATFORMS))('a lock on %s', (_, node) => {
  const locks = join(scratch(), 'locks.mjs');
  beforeAll(async () => {
    const input = join(PROJECT, 'packages/depot-core/src/store/locks.ts');
    await build({ input, platform: 'node', output: { file: locks } });
    fs.symlinkSync(join(PROJECT, 'node_modules'), join(locks, '../node_modules'));
  });

  /** Another process tries the lock, and keeps it until it is killed. */
  async function other(file, shared) {
    const script = `import { tryLockFile } from '${locks}';
      console.log(Boolean(tryLockFile('${file}', ${shared}))); process.stdin.resume();`;
    const child = spawn(process.execPath, [...node, '--input-type=module', '-e', script]);
    const [said] = await once(child.stdout, 'data');
    return { hasIt: JSON.parse(said), kill: () => once(child.kill('SIGKILL') && child, 'close') };
  }

  test.each([false, true])('and one on this machine exclude each other, until a kill (shared: %s)', async (shared) => {
    const file = join(scratch(), 'lock');
    const holder = await other(file, shared);
    expect(holder.hasIt).toBe(true);
    expect(tryLockFile(file)).toBeUndefined();
    const beside = tryLockFile(file, true);
    expect(Boolean(beside)).toBe(shared);
    beside?.();
    await holder.kill();

    const release = tryLockFile(file);
    const late = await other(file, shared);
    await late.kill();
    expect([Boolean(release), late.hasIt]).toEqual([true, false]);
    release();
  });
});

test.skipIf(process.arch !== 'x64' || lacks('musl-gcc'))("musl's loader takes the add-on that locks", () => {
  const addon = join(PROJECT, 'node_modules/fs-native-extensions/prebuilds/linux-x64/fs-native-extensions.node');
  const ofNode = String(execFileSync('nm', ['-Du', addon])).match(/\b(napi|uv|node_api)_\w+/g);
  const folder = writeTree({
    'host.c': `#include <dlfcn.h>
      #include <stdio.h>
      ${ofNode.map((name) => `void ${name}(void) {}`).join('\n')}
      int main(int count, char **words) { puts(dlopen(words[1], RTLD_NOW) ? "loaded" : dlerror()); }`,
  });
  execFileSync('musl-gcc', ['-rdynamic', 'host.c', '-o', 'host'], { cwd: folder });
  expect(String(execFileSync(join(folder, 'host'), [addon]))).toBe('loaded\n');
});

describe.skipIf(lacks('perl', 'xz'))('without any add-on', () => {
  const node = PLATFORMS['a platform without add-ons'];
  const [DATA, folder] = ['ada/raw/data/1', scratch()];
  let [key, publisher] = [];
  const client = async (env) => newDepot({ store: (await clientOf(key, folder)).store, node, env });

  beforeAll(async () => {
    key = await quickKey('ada');
    publisher = await depotWith({ [`${DATA}/noise`]: noise(70_000, 1), [`${DATA}/text`]: 'a'.repeat(9000) }, { node });
    await publisher.ok('publish', DATA, '--to', folder, '--key', key.secret, '--classic');
    fs.rmSync(join(folder, 'ada/catalog'));
  });

  test('archives are added, published, fetched and exported, and the store suits other machines too', async () => {
    const [depot, out] = [await client(), scratch()];
    await depot.ok('fetch', DATA);
    await depot.ok('export', DATA, '--to', out);
    expect(snapshot(join(out, DATA))).toEqual(snapshot(join(publisher.source, DATA)));
    await newDepot({ store: depot.store }).ok('verify');
  });

  test('on musl, no add-on in C++ that was built for glibc is loaded', async () => {
    const hook = writeTree({
      'musl.cjs': `const fs = require('fs'), { readFileSync } = fs, { dlopen } = process;
        Object.defineProperty(process, 'arch', { value: 'arm64' });
        fs.readFileSync = (path, ...rest) => path === '/proc/self/maps' ? '/lib/ld-musl-aarch64.so.1' : readFileSync(path, ...rest);
        process.dlopen = (module, file) => /lzma|level/.test(file) ? process.abort() : dlopen(module, file);`,
    });
    await newDepot({ store: (await client()).store, node: ['--require', join(hook, 'musl.cjs')] }).ok('fetch', DATA);
  });

  test('a missing xz is named, with its package', async () => {
    const depot = await client({ PATH: scratch() });
    expect(await depot.fails('fetch', DATA)).toMatch(/need the xz of XZ Utils.*apk add xz/s);
  });
});

test('a link is removed, and never what it leads to', () => {
  const links = { nowhere: { link: 'absent' }, folder: { link: 'kept' }, file: { link: 'kept/file' } };
  const folder = writeTree({ 'kept/file': '', 'tree/inner': { link: '../kept' }, ...links });
  for (const name of [...Object.keys(links), 'tree', 'absent']) removePath(join(folder, name));
  expect(fs.readdirSync(folder, { recursive: true })).toEqual(['kept', 'kept/file']);
});
