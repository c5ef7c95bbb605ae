// Builds the WebAssembly code and the native addon into generated/, each only when its source has changed.
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMPILER, compileAddon } from './native/compile.js';

const GENERATED = join(import.meta.dirname, '../generated');
const TARGET = `${process.platform}-${process.arch}`;
const ADDON = `vector-kernel-${TARGET}.node`;

/** The first line of a generated module: a hash of all that it was made from. */
function stampOf(folder, ...settings) {
  const source = join(import.meta.dirname, folder);
  const files = [import.meta.filename, ...readdirSync(source).map((name) => join(source, name))];
  const texts = files.sort().map((file) => readFileSync(file, 'utf8'));
  return `// ${createHash('sha256')
    .update(JSON.stringify([texts, settings]))
    .digest('hex')}\n`;
}

const readIfAny = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : '');

async function buildWasm() {
  const [module, stamp] = [join(GENERATED, 'wasm-code.js'), stampOf('wasm')];
  if (readIfAny(module).startsWith(stamp)) return;
  const { assemble } = await import('./wasm/assemble.js');
  writeFileSync(module, stamp + (await assemble()));
}

function buildNative() {
  const [module, file] = [join(GENERATED, 'native-addon.js'), join(GENERATED, ADDON)];
  const stamp = stampOf('native', COMPILER, TARGET);
  const text = () => {
    const addon = { file: ADDON, bytes: statSync(file).size, target: TARGET };
    return `${stamp}export const ADDON = ${JSON.stringify(addon)};\n`;
  };
  if (existsSync(file) && readIfAny(module) === text()) return;
  const failure = compileAddon(file);
  if (failure) {
    rmSync(file, { force: true });
    console.error(`note: the native vector kernel is left out, and WebAssembly takes over: ${failure}`);
  }
  writeFileSync(module, failure ? 'export const ADDON = undefined;\n' : text());
}

export async function buildVectorKernels() {
  mkdirSync(GENERATED, { recursive: true });
  await buildWasm();
  buildNative();
}

/** Puts the addon, if there is one, where the bundles in `folder` look for it. */
export function copyAddon(folder) {
  if (existsSync(join(GENERATED, ADDON))) cpSync(join(GENERATED, ADDON), join(folder, ADDON));
}
