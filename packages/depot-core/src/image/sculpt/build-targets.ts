// Which boot modules Genode's build system would make of a word in a `build:` line. The `target.mk` files are read as
// text, so a name that only Make could work out counts as unknown.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { readTextFile } from '../../host/text-file.js';
import { inRepositories } from './checkout.js';
import { type SculptBuild, specsOf } from './run-tool.js';

type Variables = Map<string, string>;

const MOST_INCLUDES = 8;

const expanded = (text: string, variables: Variables): string =>
  text.replace(/\$[({](\w+)[)}]/g, (whole, name: string) => variables.get(name) ?? whole);

/** Follows plain assignments and includes. What stands in a conditional only fills a variable that is still unset. */
async function readMakefile(file: string, variables: Variables, build: SculptBuild, depth = 0): Promise<void> {
  let conditionals = 0;
  for (const raw of (await readTextFile(file)).replace(/\\\r?\n/g, ' ').split('\n')) {
    const line = expanded(raw.replace(/#.*/, '').trimEnd(), variables);
    if (/^ *ifn?(eq|def)\b/.test(line)) conditionals++;
    if (/^ *endif\b/.test(line)) conditionals--;
    const [, name, operator, value = ''] = /^ *(\w+)\s*([:+?]?)=\s*(.*)$/.exec(line) ?? [];
    if (name && operator === '+') {
      if (conditionals === 0) variables.set(name, `${variables.get(name) ?? ''} ${value}`.trim());
    } else if (name && !(variables.has(name) && (operator === '?' || conditionals > 0))) variables.set(name, value);

    const [, selected, path] = /^ *-?include\s+(?:\$\(call select_from_repositories,\s*(\S+)\)|(.+))$/.exec(line) ?? [];
    const included = selected ? inRepositories(build.checkout, selected)[0] : path && resolve(dirname(file), path);
    if (included && depth < MOST_INCLUDES && existsSync(included))
      await readMakefile(included, variables, build, depth + 1);
  }
}

/** The `target.mk` files in the folder and below it, by their paths below `src`. The first repository wins. */
function makefilesOf(target: string, { checkout, kernel }: SculptBuild): Map<string, string> {
  // A build directory has the repository of its own kernel alone.
  const repositories = checkout.repositories.filter((name) => !name.startsWith('base-') || name === `base-${kernel}`);
  const files = new Map<string, string>();
  for (const folder of inRepositories({ ...checkout, repositories }, `src/${target}`).filter((path) =>
    statSync(path).isDirectory(),
  )) {
    for (const path of readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort()) {
      const name = join('src', target, path);
      if (basename(path) === 'target.mk' && !files.has(name)) files.set(name, join(folder, path));
    }
  }
  return files;
}

/** A target that the checkout does not describe, such as one of the user's own, is named after its folder. */
export async function modulesOfTarget(target: string, build: SculptBuild): Promise<string[]> {
  if (target.startsWith('lib/')) return [`${basename(target)}.lib.so`];
  const specs = specsOf(build);
  const modules = new Set<string>();
  for (const [name, file] of makefilesOf(target, build)) {
    const repository = file.slice(0, -name.length - 1);
    const variables = new Map(Object.entries({ PRG_DIR: dirname(file), REP_DIR: repository, BOARD: build.board }));
    await readMakefile(file, variables, build);
    const required = variables.get('REQUIRES')?.match(/\S+/g) ?? [];
    const module = expanded(variables.get('TARGET') ?? '', variables);
    if (/^[\w.+@-]+$/.test(module) && required.every((spec) => specs.includes(spec))) modules.add(module);
  }
  return modules.size > 0 ? [...modules] : [basename(target)];
}
