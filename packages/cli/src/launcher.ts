#!/usr/bin/env node
// Runs main.ts, which the build has bundled and compiled ahead. Loading and compiling would otherwise be most of the
// time of a short command. Any Node but the build's own goes without the compiled code, and only starts a little later.
import { closeSync, existsSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

/** Some commands have a file with just the functions that they call. Any of these files is right for any command. */
function findCompiled(): string | undefined {
  // V8 takes code from another release or build of Node that has the same V8, and then crashes in it.
  const node = `${process.version}-${process.arch}-${statSync(process.execPath, { throwIfNoEntry: false })?.size}`;
  const folder = join(__dirname, 'compiled', node);
  const commands = existsSync(folder) ? readdirSync(folder) : [];
  // The others gain most from that of resolve, which reads blocks.
  const command = [...process.argv, 'resolve'].find((word) => commands.includes(word));
  return command && join(folder, command);
}

const compiled = findCompiled();
const filename = join(__dirname, 'main.js');

// Both files are read into one buffer, since paging in new memory takes longer than reading.
const buffer = Buffer.allocUnsafeSlow(Math.max(statSync(filename).size, compiled ? statSync(compiled).size : 0));

function read(path: string): Buffer {
  const descriptor = openSync(path, 'r');
  let size = 0;
  for (let count = -1; count !== 0; size += count)
    count = readSync(descriptor, buffer, size, buffer.length - size, size);
  closeSync(descriptor);
  return buffer.subarray(0, size);
}

const source = read(filename).toString('latin1');
const script = new Script(source, compiled ? { filename, cachedData: read(compiled) } : { filename });
script.runInThisContext()({}, require, {}, filename, __dirname);
