#!/usr/bin/env node
// Runs main.ts, which the build has bundled and compiled ahead. Loading and compiling would otherwise be most of the
// time of a short command. Another version of Node ignores the compiled code, and only starts a little later.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const file = join(__dirname, 'main.cjs');
const source = `(function (exports, require, module, __filename, __dirname) {${readFileSync(file, 'latin1')}\n})`;
const script = new Script(source, { filename: file, cachedData: readFileSync(`${file}.cache`) });
script.runInThisContext()({}, require, {}, file, __dirname);
