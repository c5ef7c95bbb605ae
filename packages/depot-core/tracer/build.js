// Compiles the tracer into the folder of the bundles. Without it, a crash on the board linux is shown without its place.
import { spawnSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { COMPILER } from '../../eris/vector-kernel/native/compile.js';

export function buildTracer(folder) {
  if (process.platform !== 'linux') return;
  mkdirSync(folder, { recursive: true });
  const [program, ...given] = COMPILER.split(/\s+/);
  const files = [join(import.meta.dirname, 'tracer.c'), '-o', join(folder, `tracer-linux-${process.arch}`)];
  if (spawnSync(program, [...given, '-std=gnu11', '-O1', '-s', ...files]).status !== 0)
    console.error('note: the tracer is left out, since it could not be compiled');
}
