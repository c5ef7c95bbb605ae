// The contract with a builder: a scratch depot with one src and its apis goes in, bin and dbg folders come out.
import * as fs from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { type ArchivePath, keyedByPath, partsOf } from '../archive/path.js';
import { archiveReader } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { isFolder } from '../host/paths.js';
import { exportArchives } from '../store/export.js';
import type { Store } from '../store/store.js';
import type { BuildJob, BuildNames } from './build-plan.js';
import { withoutSecrets } from './environment.js';
import { readListFile } from './folders.js';
import { buildWithGoa } from './goa.js';
import { writeHashFile } from './hash-files.js';
import { endOfLog, runLogged } from './logged-process.js';

export interface BuilderRun {
  /** The scratch depot. */
  readonly depot: string;
  readonly log: string;
  readonly debug: boolean;
  readonly signal?: AbortSignal | undefined;
  /** By default this process's own. */
  readonly cwd?: string | undefined;
  readonly env?: NodeJS.ProcessEnv | undefined;
}

export interface BuiltFolders {
  readonly bin: string;
  readonly dbg?: string | undefined;
}

/**
 * Runs its arguments, and kills their whole group when descriptor 3 ends. So a builder cannot outlive a killed
 * command and write into the scratch depot of the next.
 */
const WATCHED = '(trap "" TERM; read -r _ <&3; kill -s KILL 0) & exec "$@" 3<&-';

/**
 * Genode's builder looks for each entry of a list below the src's user, also for one in the long form, such as
 * genodelabs/api/base/1. A link leads it from there to the archive, whose real path is what the compiler sees.
 */
export function linkApisInLongForm(depot: string, src: ArchivePath, apis: readonly ArchivePath[]): void {
  const words = ['api', 'used_apis'].flatMap((list) => readListFile(join(depot, src, list))?.split(/\s+/) ?? []);
  for (const api of apis.filter((path) => words.includes(path))) {
    const link = join(depot, partsOf(src).user, 'api', api);
    if (fs.lstatSync(link, { throwIfNoEntry: false })) continue;
    fs.mkdirSync(dirname(link), { recursive: true });
    fs.symlinkSync(relative(dirname(link), join(depot, api)), link);
  }
}

export async function exportInputs(store: Store, job: BuildJob, { depot, signal }: BuilderRun): Promise<void> {
  const archives = keyedByPath(job.inputs);
  await exportArchives(archiveReader('the store', archives, store.blocks), [...archives.keys()], depot, { signal });
  // Genode's builder reads these.
  for (const path of archives.keys()) writeHashFile(depot, path);
  linkApisInLongForm(depot, job.src, [...archives.keys()]);
}

/** A path that is a file is one program, whatever its characters. Anything else is the start of a shell command. */
export function commandWords(command: string, cwd = '.'): string[] {
  const path = resolve(cwd, command);
  const isProgram = command.includes('/') && fs.existsSync(path) && fs.statSync(path).isFile();
  return isProgram ? [path] : ['/bin/sh', '-c', `${command.trimEnd()} "$@"`, 'builder'];
}

/** Runs one command line of a build into the log. Returns how it failed, if it did. */
export function runBuildStep(job: BuildNames, run: BuilderRun, words: readonly string[]): Promise<string | undefined> {
  const { depot, log, debug, signal, cwd, env: given = process.env } = run;
  // Genode's build system takes the depot's place out of debug information, but not out of __FILE__.
  const withMap = (flags = ''): string => `${flags} -fmacro-prefix-map=${depot}/=/depot/`.trim();
  const env = {
    ...withoutSecrets(given),
    DEPOT_DIR: depot,
    DEPOT_SRC: job.src,
    DEPOT_BIN: job.bin,
    DEPOT_DBG: job.dbg,
    DEPOT_ARCH: job.arch,
    DBG: debug ? '1' : undefined,
    CC_DEF: withMap(given.CC_DEF),
    CXX_DEF: withMap(given.CXX_DEF),
  };
  return runLogged('/bin/sh', ['-c', WATCHED, 'builder', ...words], { log, env, cwd, signal, lifeline: true });
}

/** What a builder has made, if `ending` says that it did not fail. */
export function builtFolders(job: BuildNames, { depot, log }: BuilderRun, ending: string | undefined): BuiltFolders {
  const [bin, dbg] = [join(depot, job.bin), join(depot, job.dbg)];
  if (ending === undefined && isFolder(bin)) return { bin, dbg: isFolder(dbg) ? dbg : undefined };
  throw new DepotError(
    'build-failed',
    ending ? `the build of ${job.bin} failed (${ending})` : `the builder ended without making ${job.bin}`,
    {
      details: endOfLog(log),
      hint: `${ending ? '' : 'it has to fill the folder $DEPOT_DIR/$DEPOT_BIN; '}the whole log is in ${log}`,
    },
  );
}

export async function runBuilder(job: BuildNames, run: BuilderRun & { command: string }): Promise<BuiltFolders> {
  const step = (words: readonly string[]): Promise<string | undefined> => runBuildStep(job, run, words);
  const { command } = run;
  const ending = await (command === 'goa' ? buildWithGoa(job, run, step) : step([...commandWords(command), job.bin]));
  return builtFolders(job, run, ending);
}
