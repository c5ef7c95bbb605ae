#!/usr/bin/env node
// Runs main.ts, which the build has bundled and compiled ahead. Loading and compiling would otherwise be most of the
// time of a short command. Another version of Node ignores the compiled code, and only starts a little later.
import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

// Some commands have a file with just the functions that they call. Any of these files is right for any command.
const folder = join(__dirname, 'compiled');
const compiled = join(folder, readdirSync(folder).find((command) => process.argv.includes(command)) ?? 'deps');
const filename = join(__dirname, 'main.js');

// Both files are read into one buffer, since paging in new memory takes longer than reading.
const buffer = Buffer.allocUnsafeSlow(Math.max(statSync(filename).size, statSync(compiled).size));

function read(path: string): Buffer {
  const descriptor = openSync(path, 'r');
  let size = 0;
  for (let count = -1; count !== 0; size += count)
    count = readSync(descriptor, buffer, size, buffer.length - size, size);
  closeSync(descriptor);
  return buffer.subarray(0, size);
}

const source = read(filename).toString('latin1');
new Script(source, { filename, cachedData: read(compiled) }).runInThisContext()({}, require, {}, filename, __dirname);
