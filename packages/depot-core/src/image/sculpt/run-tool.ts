// Runs the checkout's sculpt.run under the checkout's run tool, and answers its requests.
import { spawn } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { FIXED_TIME } from '../../archive/tar.js';
import { DepotError } from '../../errors/error.js';
import { findProgram, requireTools, runTool, signalGroup, type Tool } from '../../host/programs.js';
import { startStep, type Task } from '../../task/task.js';
import type { SculptCheckout } from './checkout.js';
import { HOOKS, REQUEST_MARK, type Requests, START } from './hooks.js';
import type { SculptSettings } from './settings.js';

const TCLSH: Tool = { program: 'tclsh', debian: 'tcl' };
const TAR: Tool = { program: 'tar', debian: 'tar' };
const XMLLINT: Tool = { program: 'xmllint', debian: 'libxml2-utils' };

/** The folder of the working folder that sculpt.run takes for the depot, and writes the index into. */
export const DEPOT_FOLDER = 'depot';

/** What the build system adds to an arch's own spec. */
const IMPLIED_SPECS: Readonly<Record<string, string>> = {
  x86_32: 'x86 32bit',
  x86_64: 'x86 64bit',
  arm_v6: 'arm 32bit',
  arm_v7a: 'arm_v7 arm 32bit',
  arm_v8a: 'arm_v8 arm_64 64bit',
  riscv: '64bit',
};

export interface SculptBuild {
  readonly checkout: SculptCheckout;
  readonly board: string;
  readonly kernel: string;
  readonly arch: string;
  /** Whose archives short names mean. */
  readonly user: string;
  readonly settings: SculptSettings;
  /** An empty folder. */
  readonly work: string;
}

/** The specs of the build directory that the script believes it runs in. */
export const specsOf = ({ arch, kernel }: SculptBuild): string[] => [
  arch,
  ...(IMPLIED_SPECS[arch]?.split(' ') ?? []),
  kernel,
];

export async function requireScriptTools({ script }: SculptCheckout, task: Task): Promise<void> {
  // Releases in XML take a failure of xmllint for a file without packages, and would make an empty depot.tar.
  requireTools('Sculpt', [TCLSH, TAR, ...(script.includes('xmllint') ? [XMLLINT] : [])]);
  if (Buffer.from(await runTool(TAR, ['--version'], { signal: task.signal })).includes('GNU tar')) return;
  throw new DepotError('missing-tool', 'Sculpt needs GNU tar, and the "tar" on the PATH is another', {
    hint: 'put GNU tar first on the PATH',
  });
}

/** Nothing else of the user's environment reaches the script. */
function environmentOf({ depot, log }: SculptSettings): NodeJS.ProcessEnv {
  const fixed = `--mtime=@${FIXED_TIME} --owner=0 --group=0 --numeric-owner --mode=a=rX,u+w,a-s`;
  return {
    PATH: process.env.PATH,
    TZ: 'UTC',
    LC_ALL: 'C.UTF-8',
    // The script packs the initial configuration with tar itself.
    TAR_OPTIONS: `--format=gnu --sort=name ${fixed}`,
    // A partial clone would otherwise fetch what "git describe" lacks.
    GIT_ALLOW_PROTOCOL: 'none',
    DEPOT: depot,
    LOG: log,
  };
}

/** Genode's scripts split paths at spaces, so they see the checkout only through a link with a plain name. */
function prepare(build: SculptBuild): string[] {
  const { checkout, board, kernel, user, work } = build;
  symlinkSync(checkout.folder, join(work, 'genode'));
  writeFileSync(join(work, 'start.tcl'), START);
  writeFileSync(join(work, 'hooks.tcl'), HOOKS);
  const repositories = checkout.repositories.filter((name) => /^[\w.+-]+$/.test(name));
  return [
    ...['start.tcl', '--name', 'sculpt', '--genode-dir', 'genode', '--board', board],
    ...['--specs', specsOf(build).join(' ')],
    ...['--repositories', repositories.map((name) => `genode/repos/${name}`).join(' ')],
    ...['--depot-dir', DEPOT_FOLDER, '--depot-user', user],
    ...['--include', `boot_dir/${kernel}`, '--include', join(work, 'hooks.tcl')],
  ];
}

/** Returns the lines of the script's two outputs. It has succeeded only if it asked to `finish`: some of its errors exit with 0. */
export async function runSculptScript(
  build: SculptBuild,
  requests: Requests,
  task: Task,
): Promise<{ printed: string[]; errors: string[] }> {
  const advance = startStep(task, 'evaluating sculpt.run', 'steps');
  task.signal?.throwIfAborted();
  const child = spawn(findProgram(TCLSH.program) ?? TCLSH.program, prepare(build), {
    cwd: build.work,
    env: environmentOf(build.settings),
    detached: true,
  });
  const [printed, errors]: [string[], string[]] = [[], []];
  const closed = new Promise((done) => child.on('close', done));
  const stop = (): void => signalGroup(child, 'SIGKILL');
  child.on('error', (error) => errors.push(error.message));
  // A script that has ended explains itself through its messages.
  child.stdin.on('error', () => {});
  createInterface({ input: child.stderr }).on('line', (line) => errors.push(line));
  task.signal?.addEventListener('abort', stop);
  try {
    for await (const line of createInterface({ input: child.stdout })) {
      if (!line.startsWith(REQUEST_MARK)) {
        if (!line.startsWith('including ')) printed.push(line);
        continue;
      }
      const [name, ...words] = line.slice(1).split('\t');
      const request = requests[name as keyof Requests] as (...words: string[]) => Promise<string | undefined>;
      child.stdin.write(`${(await request(...words)) ?? ''}\n`);
      advance();
    }
  } catch (error) {
    stop();
    child.stdout.resume();
    throw error;
  } finally {
    await closed;
    task.signal?.removeEventListener('abort', stop);
  }
  task.signal?.throwIfAborted();
  const filled = (lines: string[]): string[] => lines.map((line) => line.trim()).filter(Boolean);
  return { printed: filled(printed), errors: filled(errors) };
}
