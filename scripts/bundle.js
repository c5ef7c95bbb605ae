// Bundles the project's TypeScript. Dependencies stay packages of their own, but for those that slow every start.
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { build } from 'rolldown';

export const INLINED = [
  'cbor-x',
  'fastest-levenshtein',
  'hi-base32',
  'htmlparser2',
  'jsonc-parser',
  'smol-toml',
  'spdx-license-ids',
  'yargs-parser',
];

const dependencies = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).dependencies);

export function isImported(id, inlined) {
  const isPartOf = (name) => id === name || id.startsWith(`${name}/`);
  return isBuiltin(id) || (dependencies.some(isPartOf) && !inlined.some(isPartOf));
}

export const COMMON = { resolve: { mainFields: ['module', 'main'] }, treeshake: { moduleSideEffects: 'no-external' } };

/** ES modules, in one flat folder. */
export async function bundleModules(folder, entries) {
  const external = (id) => isImported(id, INLINED);
  return (
    await build({ ...COMMON, input: entries, platform: 'neutral', external, output: { dir: folder, sourcemap: true } })
  ).output;
}

/** The licences of the packages that have gone into these chunks. */
export function licencesOf(chunks) {
  const modules = chunks.flatMap((chunk) => chunk.moduleIds ?? []);
  const folders = new Set(modules.flatMap((id) => id.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
  const texts = [...folders].sort().map((folder) => {
    const { name, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const files = readdirSync(folder).filter((file) => /^(licen[sc]e|notice)/i.test(file));
    return [`${name} (${license})\n`, ...files.map((file) => readFileSync(join(folder, file), 'utf8'))].join('\n');
  });
  return texts.join(`\n${'-'.repeat(80)}\n`);
}
