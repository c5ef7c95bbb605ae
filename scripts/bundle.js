import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { build } from 'rolldown';

// Nearly every command needs these, and Node takes several times as long to load them file by file.
const INLINED = ['cbor-x', 'fastest-levenshtein', 'hi-base32', 'htmlparser2', 'yargs-parser'];

const dependencies = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).dependencies);
const imported = dependencies.filter((name) => !INLINED.includes(name));

function licencesOf(chunks) {
  const modules = chunks.flatMap((chunk) => chunk.moduleIds ?? []);
  const folders = new Set(modules.flatMap((id) => id.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []));
  return [...folders].sort().map((folder) => {
    const licence = readdirSync(folder).find((name) => /^licen[sc]e/i.test(name));
    return `${folder.split('node_modules/').at(-1)}\n\n${readFileSync(join(folder, licence), 'utf8').trim()}\n`;
  });
}

/** Bundles the project's TypeScript into one flat folder, with the licences of whatever else ends up in it. */
export async function bundle(folder, entries) {
  const { output } = await build({
    input: entries,
    platform: 'neutral',
    resolve: { mainFields: ['module', 'main'] },
    external: (id) => isBuiltin(id) || imported.some((name) => id === name || id.startsWith(`${name}/`)),
    treeshake: { moduleSideEffects: 'no-external' },
    output: { dir: folder, format: 'esm' },
  });
  writeFileSync(join(folder, 'THIRD-PARTY-LICENCES.txt'), licencesOf(output).join(`\n${'-'.repeat(80)}\n`));
}
