// What `keepFreedMemory` of the ERIS package saves where content is decoded into new buffers.
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { report, run, scratch } from './harness.js';

const ROUNDS = 7;

/** A copy of the built library in which the function does nothing. */
function withoutSetting(): string {
  const home = scratch();
  const dist = join(home, 'dist');
  cpSync('dist', dist, { recursive: true });
  symlinkSync(resolve('node_modules'), join(home, 'node_modules'));
  writeFileSync(join(home, 'package.json'), '{ "type": "module" }');
  const start = 'function keepFreedMemory(size) {';
  const modules = readdirSync(dist).flatMap((name) => (name.endsWith('.js') ? join(dist, name) : []));
  const file = modules.find((module) => readFileSync(module, 'utf8').includes(start));
  if (!file) throw new Error(`no module of dist/ has "${start}"`);
  writeFileSync(file, readFileSync(file, 'utf8').replace(start, `${start} return;`));
  return dist;
}

/** In a process of its own, since the setting lasts as long as the process. */
function megabytesPerSecond(dist: string): number {
  const script = `
    import * as eris from '${pathToFileURL(resolve(dist, 'eris-node.js'))}';
    const content = Buffer.alloc(128 * 2 ** 20);
    for (let at = 0; at < content.length; at += 1024) content.writeUInt32LE(at, at);
    const store = new eris.MemoryBlockStore();
    const { capability } = await eris.encode(content, store);
    const start = performance.now();
    let size = 0;
    for (let i = 0; i < 8; i++) for await (const chunk of eris.decode(capability, store)) size += chunk.length;
    console.log(size / 1000 / (performance.now() - start));`;
  return Number(run([process.execPath, '--input-type=module', '-e', script]).stdout);
}

const builds = ['dist', withoutSetting()];
const rounds = Array.from({ length: ROUNDS }, () => builds.map(megabytesPerSecond));
const [kept = 0, returned = 0] = builds.map(
  (_, build) => rounds.map((round) => round[build] as number).sort((a, b) => a - b)[ROUNDS >> 1],
);
report('decode of 1 GiB into new buffers', kept, 'MB/s');
report('the same without the allocator setting', returned, 'MB/s');
report('gain of the allocator setting', 100 * (kept / returned - 1), '%', { atLeast: 10 });
