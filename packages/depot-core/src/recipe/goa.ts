// Finds the user's Goa, and has it build a src archive that it once exported.
import * as fs from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { type ArchivePath, partsOf } from '../archive/path.js';
import { DepotError } from '../errors/error.js';
import { isFolder } from '../host/paths.js';
import { findProgram } from '../host/programs.js';
import type { BuildNames } from './build-plan.js';

/** The real path of `bin/goa`: that in `$GOA_DIR`, or else the one on the `PATH`. */
export function findGoa(): string {
  const { GOA_DIR } = process.env;
  const program = findProgram(GOA_DIR ? resolve(GOA_DIR, 'bin/goa') : 'goa');
  if (program) return fs.realpathSync(program);
  throw new DepotError('no-goa', GOA_DIR ? `$GOA_DIR is ${GOA_DIR}, which has no bin/goa` : 'goa is not on the PATH', {
    hint: "put Goa's bin/ on the PATH, or set GOA_DIR to the folder above it",
  });
}

/** A goarc is a Tcl program, and is never run. These are its commands `set NAME VALUE` whose value is plain text. */
export function settingsInGoarc(goarc = ''): [name: string, value: string][] {
  return goarc
    .replace(/(^|;)[ \t]*#.*/gm, '')
    .split(/[;\n]/)
    .flatMap((command): [string, string][] => {
      const [, name, value] = /^\s*set\s+([\w()/.+-]+)\s+["{]?([^\s"{}$[\\]+)["}]?\s*$/.exec(command) ?? [];
      return name && value ? [[name, value]] : [];
    });
}

/** With `import` Goa would download the sources again, and the others are for the builder to write. */
const NOT_FOR_A_BUILD = ['import', 'goarc', 'var', 'version', 'symbols'];

function makeProject({ src }: BuildNames, depot: string): string {
  const archive = join(depot, src);
  if (!isFolder(join(archive, 'src')) || !fs.existsSync(join(archive, 'artifacts'))) {
    throw new DepotError('not-from-goa', `Goa cannot build ${src}, which lacks "src/" or "artifacts"`, {
      hint: 'build an archive from a recipe with --with GENODE/tool/depot/build, and leave fetched ones with --missing',
    });
  }
  const project = goaProjectIn(depot, src);
  const filter = (path: string): boolean => !NOT_FOR_A_BUILD.some((name) => path === join(archive, name));
  fs.cpSync(archive, project, { recursive: true, verbatimSymlinks: true, filter });
  fs.writeFileSync(join(project, 'version'), `${partsOf(src).version}\n`);
  return project;
}

/** The folder of a Goa project in a scratch depot. Goa names a project after its folder. */
export const goaProjectIn = (depot: string, src: ArchivePath): string => join(depot, 'var', partsOf(src).name);

/** Runs a command line into the log, and returns how it failed, if it did. */
type Run = (words: readonly string[]) => Promise<string | undefined>;

interface Places {
  readonly depot: string;
  readonly log: string;
  readonly debug: boolean;
  /** Where Goa keeps its build directories, in a folder named as the project is. */
  readonly common: string;
}

/** Has Goa build and export the project at `goaProjectIn`. */
export async function exportWithGoa(job: BuildNames, places: Places, run: Run): Promise<string | undefined> {
  const { depot, log, debug, common } = places;
  const program = findGoa();
  const project = goaProjectIn(depot, job.src);
  // The user's goarc chooses the tool chain. Any folders that it names are those of the user's own projects.
  const own = ['public', 'build', 'abi', 'bin', 'dbg'].flatMap((name) => [
    `--${name}-dir`,
    join(common, basename(project), name),
  ]);
  own.push('--common-var-dir', common);
  const settings = ['-C', project, '--arch', job.arch, '--depot-dir', depot, '--search-dir', project, ...own];
  const how = ['--depot-user', partsOf(job.src).user, '--depot-overwrite', ...(debug ? ['--debug'] : [])];
  for (;;) {
    const ending = await run([program, 'export', ...settings, ...how]);
    // Goa checks a library against its list of symbols, which it exports with the api and not with the src.
    const [, wanted] = /missing symbols file '(.*)'/.exec(fs.readFileSync(log, 'utf8')) ?? [];
    const list = wanted && join(project, 'symbols', basename(wanted));
    if (ending === undefined || !list || fs.existsSync(list)) return ending;
    fs.mkdirSync(join(project, 'symbols'), { recursive: true });
    fs.writeFileSync(list, '');
  }
}

/** Builds a src archive that Goa once exported. */
export function buildWithGoa(job: BuildNames, places: Omit<Places, 'common'>, run: Run): Promise<string | undefined> {
  findGoa();
  return exportWithGoa(job, { ...places, common: join(makeProject(job, places.depot), 'var') }, run);
}
