// Which recipes of a Genode checkout can run without ports. Genode's own makefile decides, not the code under test.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';

/** Copies what recipes read, so that their hash files can be brought up to date. No prepared port comes along. */
export function copyCheckout(genode: string, folder: string): string {
  const names = ['repos', 'tool', 'LICENSE', 'VERSION', 'README'];
  execFileSync('cp', ['-a', ...names.map((name) => join(genode, name)), folder]);
  return folder;
}

const read = (file: string): string => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '');
const wordsOf = (file: string): string[] => read(file).split(/\s+/).filter(Boolean);
const entriesOf = (folder: string): string[] => (fs.existsSync(folder) ? fs.readdirSync(folder) : []);

function needsOutsideFiles(genode: string, repository: string, folder: string): boolean {
  const content = join(folder, 'content.mk');
  if (!fs.existsSync(content)) return false;
  // Up to 25.08, a recipe downloads a picture by itself.
  if (/^\t.*\b(wget|curl) .*:\/\//m.test(read(content))) return true;
  const ports = join(genode, 'missing_ports');
  fs.writeFileSync(ports, '');
  const variables = {
    GENODE_DIR: genode,
    CONTRIB_DIR: join(genode, 'contrib'),
    CONTENT_MK: content,
    REP_DIR: repository,
    MISSING_PORTS_FILE: ports,
  };
  const settings = Object.entries(variables).map((pair) => pair.join('='));
  execFileSync('make', ['-s', '-f', 'tool/depot/mk/content_env_missing_ports.mk', ...settings], { cwd: genode });
  return read(ports) !== '';
}

/**
 * For a copied checkout. `whole` need no port, nor does anything they list. `alone` need none themselves, but list
 * a recipe that does. Each is `<type>/<name>`.
 */
export function portFreeRecipes(genode: string): { whole: string[]; alone: string[] } {
  const recipes = new Map<string, { listed: string[]; isFree: boolean }>();
  for (const repository of entriesOf(join(genode, 'repos')).map((name) => join(genode, 'repos', name))) {
    for (const type of ['api', 'raw', 'src', 'pkg']) {
      for (const name of entriesOf(join(repository, 'recipes', type))) {
        const folder = join(repository, 'recipes', type, name);
        if (!fs.existsSync(join(folder, 'hash'))) continue;
        const apis = ['used_apis', 'api'].flatMap((list) => wordsOf(join(folder, list))).map((api) => `api/${api}`);
        const own = wordsOf(join(folder, 'archives')).filter((word) => word.startsWith('_/'));
        const listed = { src: apis, pkg: own.map((word) => word.split('/').slice(1, 3).join('/')) }[type] ?? [];
        recipes.set(`${type}/${name}`, { listed, isFree: !needsOutsideFiles(genode, repository, folder) });
      }
    }
  }
  const isWhole = (id: string): boolean => {
    const recipe = recipes.get(id);
    return recipe?.isFree === true && recipe.listed.every(isWhole);
  };
  const free = [...recipes]
    .filter(([, { isFree, listed }]) => isFree && listed.every((id) => recipes.has(id)))
    .map(([id]) => id);
  return { whole: free.filter(isWhole), alone: free.filter((id) => !isWhole(id)) };
}
