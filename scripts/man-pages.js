// Writes dist/man/ from the built command. npm installs only the pages that package.json lists one by one.
// Usage, after a command is added: node scripts/man-pages.js
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';

/** Returns the paths of the pages. */
export function writeManPages() {
  const pages = JSON.parse(execFileSync(process.execPath, ['dist/depot.cjs', '--man-pages'], { encoding: 'utf8' }));
  mkdirSync('dist/man', { recursive: true });
  for (const [name, text] of Object.entries(pages)) writeFileSync(`dist/man/${name}`, text);
  return Object.keys(pages)
    .map((name) => `dist/man/${name}`)
    .sort();
}

if (process.argv[1] === import.meta.filename) {
  const manifest = { ...JSON.parse(readFileSync('package.json', 'utf8')), man: writeManPages() };
  writeFileSync('package.json', `${JSON.stringify(manifest, null, 2)}\n`);
}
