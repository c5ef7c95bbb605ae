// What the benchmarks share: timing, peak memory, and reporting a figure beside its target.
import { type StdioOptions, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

// With this set, Node reads a file of certificates at every start, which would flatter each ratio to `node -e 0`.
delete process.env.NODE_EXTRA_CA_CERTS;
// The user's own settings would change what is measured.
for (const name of ['BOARD', 'KEY', 'TARGET', 'URL', 'COMPACT']) delete process.env[`DEPOT_${name}`];
process.env.XDG_CONFIG_HOME = '/nonexistent';

/** The built command, as the start of an argument list. */
export const DEPOT: readonly string[] = [process.execPath, resolve('dist/depot.cjs')];
export const REFERENCE_DATA: string = resolve(process.env.DEPOT_REFERENCE_DATA ?? '../shared');

/** A folder that is removed when the benchmark ends. */
export function scratch(): string {
  const folder = mkdtempSync(join(tmpdir(), 'depot-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export interface RunOptions {
  readonly cwd?: string;
  readonly env?: Readonly<Record<string, string>>;
}

/** Runs a command to its end and throws if it fails. */
export function run(command: readonly string[], options: RunOptions = {}): { stdout: string; stderr: string } {
  const [program = '', ...args] = command;
  const env = { ...process.env, ...options.env };
  // Node's pipes are sockets, and a bash with a socket as its input reads ~/.bashrc, which would slow Genode's tools.
  const stdio: StdioOptions = ['ignore', 'pipe', 'pipe'];
  const result = spawnSync(program, args, { cwd: options.cwd, env, stdio, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (result.status !== 0) throw new Error(`${command.join(' ')} failed: ${result.error ?? result.stderr}`);
  return result;
}

const median = (times: readonly number[]): number => times.toSorted((a, b) => a - b)[times.length >> 1] ?? Number.NaN;

/** A release of the reference data, unpacked as a classic depot folder. */
export function referenceDepot(release: string): string {
  const folder = scratch();
  run(['tar', '-xzf', join(REFERENCE_DATA, 'genode', release, 'depot.tar.gz'), '-C', folder]);
  return folder;
}

/** The median wall time of `work` in seconds. `prepare` runs before each round and is not timed. */
export async function seconds(work: () => unknown, rounds = 3, prepare?: () => unknown): Promise<number> {
  const times: number[] = [];
  for (let round = 0; round < rounds; round++) {
    await prepare?.();
    const start = performance.now();
    await work();
    times.push((performance.now() - start) / 1000);
  }
  return median(times);
}

/** The median wall times of works in seconds. They take turns, so that noise falls on all alike. */
export async function inTurns(
  works: readonly (() => unknown)[],
  rounds: number,
  prepare?: (work: () => unknown) => unknown,
): Promise<number[]> {
  const times = works.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, work] of works.entries()) {
      times[index]?.push(await seconds(work, 1, () => prepare?.(work)));
    }
  }
  return times.map(median);
}

/** As `inTurns`, for commands. */
export function sideBySide(commands: readonly (readonly string[])[], rounds: number): Promise<number[]> {
  return inTurns(
    commands.map((command) => () => run(command)),
    rounds,
  );
}

/** Runs a command under GNU time and returns its peak resident memory in MiB. */
export function peakMiB(command: readonly string[], options: RunOptions = {}): number {
  const { stderr } = run(['/usr/bin/time', '-f', '%M', ...command], options);
  return Number(stderr.trim().split('\n').at(-1)) / 1024;
}

export type Target = { readonly atMost: number } | { readonly atLeast: number };

/** Prints one figure. A missed target is marked, and makes the benchmark exit 1. */
export function report(what: string, figure: number, unit: string, target?: Target): void {
  let verdict = '';
  if (target) {
    const met = 'atMost' in target ? figure <= target.atMost : figure >= target.atLeast;
    const bound = 'atMost' in target ? `<= ${target.atMost}` : `>= ${target.atLeast}`;
    verdict = `target ${bound}: ${met ? 'met' : 'MISSED'}`;
    if (!met) process.exitCode = 1;
  }
  const shown = figure >= 100 ? figure.toFixed(0) : figure.toPrecision(3);
  console.log(`${what.padEnd(68)} ${shown.padStart(9)} ${unit.padEnd(8)} ${verdict}`.trimEnd());
}

/** The value of an environment variable that names outside input, or else a line that says what is skipped. */
export function input(variable: string, what: string): string | undefined {
  const value = process.env[variable];
  if (!value) console.log(`skipped: ${what} (set ${variable})`);
  return value ? resolve(value) : undefined;
}
