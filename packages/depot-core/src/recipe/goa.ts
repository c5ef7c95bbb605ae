// Finds the user's Goa, and has it build a src archive that it once exported.
import * as fs from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { partsOf } from '../archive/path.js';
import { DepotError } from '../errors/error.js';
import { findProgram } from '../host/programs.js';
import type { BuildJob } from './build-plan.js';
import { isFolder } from './folders.js';

/** The real path of `bin/goa`: that in `$GOA_DIR`, or else the one on the `PATH`. */
export function findGoa(): string {
  const { GOA_DIR } = process.env;
  const program = findProgram(GOA_DIR ? resolve(GOA_DIR, 'bin/goa') : 'goa');
  if (program) return fs.realpathSync(program);
  throw new DepotError('no-goa', GOA_DIR ? `$GOA_DIR is ${GOA_DIR}, which has no bin/goa` : 'goa is not on the PATH', {
    hint: "put Goa's bin/ on the PATH, or set GOA_DIR to the folder above it",
  });
}

/** With `import` Goa would download the sources again, and the others are for the builder to write. */
const NOT_FOR_A_BUILD = ['import', 'goarc', 'var', 'version', 'symbols'];

function makeProject({ src }: BuildJob, depot: string): string {
  const archive = join(depot, src);
  if (!isFolder(join(archive, 'src')) || !fs.existsSync(join(archive, 'artifacts'))) {
    throw new DepotError('not-from-goa', `Goa cannot build ${src}, which lacks "src/" or "artifacts"`, {
      hint: 'build an archive from a recipe with --with GENODE/tool/depot/build, and leave fetched ones with --missing',
    });
  }
  // Goa names a project after its folder.
  const project = join(depot, 'var', partsOf(src).name);
  const filter = (path: string): boolean => !NOT_FOR_A_BUILD.some((name) => path === join(archive, name));
  fs.cpSync(archive, project, { recursive: true, verbatimSymlinks: true, filter });
  fs.writeFileSync(join(project, 'version'), `${partsOf(src).version}\n`);
  return project;
}

/** `run` runs a command line into `log`. Both return how the build failed, if it did. */
export async function buildWithGoa(
  job: BuildJob,
  { depot, log, debug }: { readonly depot: string; readonly log: string; readonly debug: boolean },
  run: (words: readonly string[]) => Promise<string | undefined>,
): Promise<string | undefined> {
  const program = findGoa();
  const project = makeProject(job, depot);
  // The user's goarc chooses the tool chain. Any folders that it names are those of the user's own projects.
  const common = join(project, 'var');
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
