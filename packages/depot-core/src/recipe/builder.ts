// The contract with a builder: a scratch depot with one src and its apis goes in, bin and dbg folders come out.
import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { archiveReader } from '../archive/reader.js';
import { DepotError } from '../errors/error.js';
import { exportArchives } from '../store/export.js';
import type { Store } from '../store/store.js';
import type { BuildJob } from './build-plan.js';
import { isFolder } from './folders.js';
import { buildWithGoa } from './goa.js';
import { writeHashFile } from './hash-files.js';
import { endOfLog, runLogged } from './logged-process.js';

export interface BuilderRun {
  readonly command: string;
  /** The scratch depot. */
  readonly depot: string;
  readonly log: string;
  readonly debug: boolean;
  readonly signal?: AbortSignal | undefined;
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

export async function exportInputs(store: Store, { inputs }: BuildJob, { depot, signal }: BuilderRun): Promise<void> {
  const archives = new Map(inputs.map((archive) => [archive.path, archive]));
  await exportArchives(archiveReader('the store', archives, store.blocks), [...archives.keys()], depot, { signal });
  // Genode's builder reads these.
  for (const path of archives.keys()) writeHashFile(depot, path);
}

/** A path that is a file is one program, whatever its characters. Anything else is the start of a shell command. */
function commandWords(command: string): string[] {
  const isProgram = command.includes('/') && existsSync(command) && statSync(command).isFile();
  return isProgram ? [resolve(command)] : ['/bin/sh', '-c', `${command.trimEnd()} "$@"`, 'builder'];
}

export async function runBuilder(
  job: BuildJob,
  { command, depot, log, debug, signal }: BuilderRun,
): Promise<BuiltFolders> {
  const env = {
    ...process.env,
    DEPOT_DIR: depot,
    DEPOT_SRC: job.src,
    DEPOT_BIN: job.bin,
    DEPOT_DBG: job.dbg,
    DEPOT_ARCH: job.arch,
    DBG: debug ? '1' : undefined,
  };
  const run = (words: readonly string[]): Promise<string | undefined> =>
    runLogged('/bin/sh', ['-c', WATCHED, 'builder', ...words], { log, env, signal, lifeline: true });
  const ending = await (command === 'goa'
    ? buildWithGoa(job, { depot, log, debug }, run)
    : run([...commandWords(command), job.bin]));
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
