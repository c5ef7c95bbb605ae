// Boots a system under gdb, on the user's own terminal, with symbols and source paths set.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { DepotError } from '../../../errors/error.js';
import { requireTools, type Tool } from '../../../host/programs.js';
import { LogTail } from '../log.js';
import { type Launch, readLines, runMachine } from '../machine.js';
import { addressSpaceOf, codeRangesOf } from './address-space.js';
import type { DebugInfo, Program } from './debug-info.js';
import { toolFor } from './tools.js';
import { PROCESS_PREFIX } from './tracer.js';

/** gdb inherits the log of core on this descriptor. */
const LOG = 3;
const SOCKET = 'gdb.socket';

/** gdb follows every process that core starts, and lets the signals pass by which Genode manages threads. */
const LINUX_SETTINGS = [
  'set detach-on-fork off',
  'set schedule-multiple on',
  'set auto-solib-add off',
  'set print inferior-events off',
  'set print thread-events off',
  'handle SIGUSR1 SIG32 SIG33 SIG34 nostop noprint pass',
  'set mem inaccessible-by-default off',
];

/** A line break would start a command of its own. */
const quoted = (text: string): string => `"${text.replace(/["\\]/g, '\\$&').replace(/\p{Cc}/gu, '?')}"`;

/** The project's own components, or else those beside the base system. */
function programsToDebug(all: readonly Program[]): readonly Program[] {
  const own = all.filter(({ isOwn }) => isOwn);
  return own.length > 0 ? own : all.filter(({ binary }) => !['init', 'timer'].includes(binary.module.name));
}

async function symbolCommands(program: Program, info: DebugInfo, folder: string): Promise<string[]> {
  const commands: string[] = [];
  for (const { code, base } of addressSpaceOf(program))
    commands.push(`add-symbol-file ${quoted(await info.symbolFile(code, folder))} -o 0x${base.toString(16)}`);
  return commands;
}

/** An expression that is true in a process with this name, just after its start. Not every gdb compares strings. */
const isProcess = (label: string): string =>
  [...Buffer.from(`${PROCESS_PREFIX}${label}\0`)].map((byte, index) => `$name[${index}] == ${byte}`).join(' && ');

/** The dynamic linker calls this when it has loaded the program. Only its dbg archive has the symbol. */
const LOADED = 'binary_ready_hook_for_gdb';

/**
 * Each component is a process that starts as the dynamic linker. gdb cannot set a breakpoint in a program that is not
 * loaded yet, so it gets the symbols only then, and stops once for the first program. Without the linker's symbols, a
 * hardware breakpoint stops each program at its entry.
 */
function linuxScript(programs: readonly Program[], symbols: readonly string[][], linker: string | undefined): string[] {
  const atStart = programs.flatMap(({ label }, index) => [
    `if ${isProcess(label)}`,
    `set $process${index} = $_inferior`,
    ...(linker ? [`symbol-file ${quoted(linker)}`] : [...(symbols[index] ?? []), 'thbreak Component::construct']),
    'end',
  ]);
  const whenLoaded = programs.flatMap((_, index) => [
    `if $process${index} == $_inferior`,
    ...(symbols[index] ?? []),
    'set $stop = $waiting',
    'set $waiting = 0',
    'end',
  ]);
  const on = (event: string, commands: string[]): string[] => [event, 'commands', 'silent', ...commands, 'end'];
  return [
    ...LINUX_SETTINGS,
    // Code is mapped shared and read-only. Told so, gdb uses hardware breakpoints in it.
    ...codeRangesOf(programs).map(([start, end]) => `mem ${start} ${end} ro`),
    'file ./core',
    'set $waiting = 1',
    ...programs.map((_, index) => `set $process${index} = 0`),
    ...on('catch exec', ['set $name = *((unsigned char **) $sp + 1)', ...atStart, 'continue']),
    ...(linker ? on(`break ${LOADED}`, ['set $stop = 0', ...whenLoaded, 'if !$stop', 'continue', 'end']) : []),
    `run </dev/null >&${LOG} 2>&${LOG}`,
  ];
}

async function runGdb(
  gdb: Tool,
  script: string,
  cwd: string,
  onLine: (line: string) => void,
  signal: AbortSignal | undefined,
): Promise<void> {
  signal?.throwIfAborted();
  const child = spawn(gdb.program, ['-q', '-x', script], {
    cwd,
    // gdb starts core through $SHELL, and only a Bourne shell reads the redirections.
    env: { ...process.env, SHELL: '/bin/sh' },
    stdio: ['inherit', 'inherit', 'inherit', 'pipe'],
  });
  readLines(child.stdio[LOG] as Readable, onLine);
  const stop = (): void => void child.kill('SIGTERM');
  signal?.addEventListener('abort', stop);
  const [status] = await once(child, 'close').finally(() => signal?.removeEventListener('abort', stop));
  signal?.throwIfAborted();
  if (status !== 0)
    throw new DepotError('tool-failed', `${gdb.program} has failed`, { hint: 'see its messages for the cause' });
}

/** Returns the end of the log when the user has left gdb, and the system has gone with it. It calls `release` once it has all symbols. */
export async function debugMachine(
  launch: Launch,
  release: () => Promise<void>,
  show?: (line: string) => void,
): Promise<string[]> {
  const log = new LogTail();
  const onLine = (line: string): void => {
    log.add(line);
    show?.(line);
  };
  const { info, folder, task } = launch.debug as NonNullable<Launch['debug']>;
  const { signal, onNote } = task;
  const gdb = toolFor('gdb', info.arch);
  requireTools('--gdb', [gdb]);
  // In QEMU gdb sees addresses and no processes, and all programs lie at the same ones.
  const programs = programsToDebug(await info.programs()).slice(launch.isEmulator ? -1 : 0);
  const symbols: string[][] = [];
  for (const program of programs)
    symbols.push(await symbolCommands(launch.isEmulator ? program : { ...program, linker: undefined }, info, folder));
  const code = programs.flatMap(({ binary, libraries, linker }) => [binary, ...libraries, ...(linker ? [linker] : [])]);
  const linker = programs[0]?.linker && (await info.symbolFile(programs[0].linker, folder));
  const hasHook = linker && readdirSync(dirname(linker)).some((name) => name.endsWith('.debug'));
  const script = join(folder, 'commands.gdb');
  const lines = [
    'set pagination off',
    'set confirm off',
    'set breakpoint pending on',
    ...(await info.sourceFolders(code, folder)).map((pair) => `set substitute-path ${pair.map(quoted).join(' ')}`),
    ...(launch.isEmulator
      ? [`target remote ${SOCKET}`, ...symbols.flat()]
      : linuxScript(programs, symbols, hasHook ? linker : undefined)),
  ];
  mkdirSync(folder, { recursive: true });
  writeFileSync(script, `${lines.join('\n')}\n`);
  await release();
  const names = programs.map(({ label }) => `"${label}"`).join(', ') || 'no component';
  onNote?.(`gdb has the symbols of ${names}; set breakpoints, and then type "continue"`);
  const debug = (): Promise<void> => runGdb(gdb, script, launch.cwd, onLine, signal);
  await (launch.isEmulator ? withHaltedMachine(launch, onLine, debug) : debug());
  return log.lines();
}

/** Starts QEMU before the first instruction, with a socket for gdb in its folder, which only this user can enter. */
async function withHaltedMachine(
  launch: Launch,
  onLine: (line: string) => void,
  debug: () => Promise<void>,
): Promise<void> {
  const stop = new AbortController();
  const args = [...launch.args, '-S', '-gdb', `unix:${SOCKET},server=on,wait=off`];
  const machine = runMachine({ ...launch, args }, { onLine }, stop.signal).finally(() => stop.abort());
  machine.catch(() => {});
  try {
    while (!existsSync(join(launch.cwd, SOCKET)) && !stop.signal.aborted) await sleep(10);
    if (!stop.signal.aborted) await debug();
  } finally {
    stop.abort();
    await machine;
  }
}
