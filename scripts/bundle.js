import { readFileSync } from 'node:fs';
import { build } from 'rolldown';

const dependencies = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).dependencies);

/** Bundles the project's own TypeScript into one flat folder. Dependencies stay imports. */
export function bundle(folder, entries) {
  return build({
    input: entries,
    platform: 'neutral',
    external: (id) => id.startsWith('node:') || dependencies.some((name) => id === name || id.startsWith(`${name}/`)),
    treeshake: { moduleSideEffects: 'no-external' },
    output: { dir: folder, format: 'esm' },
  });
}
