#!/usr/bin/env node
// Runs main.ts, which the build has bundled and compiled ahead. Loading and compiling would otherwise be most of the
// time of a short command. Any Node but the build's own goes without the compiled code, and only starts a little later.
import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const filename = join(__dirname, 'main.cjs');

/** All files are read into this one buffer, since paging in new memory takes longer than reading. */
const buffer = Buffer.allocUnsafeSlow(4 * statSync(filename).size);

function read(path: string, start = 0): Buffer {
  const descriptor = openSync(path, 'r');
  const size = readSync(descriptor, buffer, start, buffer.length - start, 0);
  closeSync(descriptor);
  return buffer.subarray(0, start + size);
}

/** V8's code cache for the script. Some commands have their own, with just their functions; any of them is valid for all. */
function compiledCode(): Buffer | undefined {
  try {
    // V8 takes code from another release or build of Node that has the same V8, and then crashes in it.
    const node = `${process.version}-${process.arch}-${statSync(process.execPath).size}`;
    const folder = join(__dirname, 'compiled', node);
    const commands = readdirSync(folder);
    // Other commands use the cache of resolve, which has the functions that read blocks.
    const copies = read(join(folder, process.argv.find((word) => commands.includes(word)) ?? 'resolve'));
    // V8 crashes in damaged code too. The file has it twice, since comparing is quicker than loading zlib for a checksum.
    const code = copies.subarray(0, copies.length >> 1);
    return code.length > 0 && code.equals(copies.subarray(code.length)) ? code : undefined;
  } catch {
    return undefined;
  }
}

if (process.env.DEPOT_DEBUG || process.env.NODE_V8_COVERAGE) {
  // Only Node's own loader knows of source maps.
  process.setSourceMapsEnabled(true);
  require(filename);
} else {
  const start = buffer.write('(function (exports, require, module, __filename, __dirname) {');
  const end = read(filename, start).length;
  const source = buffer.toString('latin1', 0, end + buffer.write('\n})', end));
  const script = new Script(source, { filename, cachedData: compiledCode() });
  script.runInThisContext()({}, require, {}, filename, __dirname);
}
