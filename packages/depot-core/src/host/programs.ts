// Running other people's programs: linkers, gpg, make, patchelf. No shell is involved, so no argument is interpreted.
import { type ChildProcess, spawn } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { codeOf, DepotError } from '../errors/error.js';

export interface Tool {
  readonly program: string;
  /** The Debian package that has it. */
  readonly debian: string;
}

// Debian keeps tools such as sgdisk and mkfs outside a normal user's PATH.
const SYSTEM_FOLDERS = ['/usr/sbin', '/sbin'];

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function findProgram(program: string): string | undefined {
  const searched = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...SYSTEM_FOLDERS];
  return (program.includes('/') ? ['.'] : searched).map((folder) => resolve(folder, program)).find(isProgram);
}

/** Refuses, naming all that is absent at once, unless every tool is installed. Call it before any work starts. */
export function requireTools(purpose: string, tools: readonly Tool[]): void {
  const absent = tools.filter((tool) => !findProgram(tool.program));
  if (absent.length === 0) return;
  const programs = new Set(absent.map((tool) => tool.program));
  const packages = new Set(absent.map((tool) => tool.debian));
  throw new DepotError('missing-tool', `${purpose} needs ${[...programs].join(', ')}, which cannot be found`, {
    hint: `on Debian: apt-get install ${[...packages].join(' ')}`,
  });
}

export interface ToolOptions {
  readonly cwd?: string | undefined;
  /** Added to this process's environment. */
  readonly env?: Readonly<Record<string, string>> | undefined;
  readonly input?: Uint8Array | string | AsyncIterable<Uint8Array> | undefined;
  readonly signal?: AbortSignal | undefined;
}

async function feed(stdin: Writable, input: ToolOptions['input'] = ''): Promise<void> {
  // A tool that stops reading explains itself through its exit status.
  stdin.on('error', () => {});
  try {
    for await (const chunk of typeof input === 'string' || input instanceof Uint8Array ? [input] : input)
      if (await new Promise((done) => stdin.write(chunk, done))) return;
  } finally {
    stdin.end();
  }
}

/** Runs a tool to its end and returns its standard output. A failure carries the end of its messages. */
export async function runTool(tool: Tool, args: readonly string[], options: ToolOptions = {}): Promise<Uint8Array> {
  requireTools('this step', [tool]);
  options.signal?.throwIfAborted();
  const env = { ...process.env, ...options.env };
  const child = spawn(findProgram(tool.program) ?? tool.program, args, {
    cwd: options.cwd,
    env,
    signal: options.signal,
  });
  const output: Buffer[] = [];
  let messages = '';
  child.stdout.on('data', (chunk: Buffer) => output.push(chunk));
  child.stderr.on('data', (chunk: Buffer) => {
    messages = (messages + chunk.toString()).slice(-4096);
  });
  const fed = feed(child.stdin, options.input);
  fed.catch(() => {});
  child.on('error', (error) => {
    messages += error.message;
  });
  const ending = await new Promise<number | string | null>((done) =>
    child.on('close', (status, signal) => done(status ?? signal)),
  );
  options.signal?.throwIfAborted();
  // If reading the input failed halfway, the tool saw only an early end and may have succeeded. Report that failure.
  await fed;
  if (ending === 0) return Buffer.concat(output);
  const lastLines = messages.split('\n').filter(Boolean).slice(-10);
  throw new DepotError(
    'tool-failed',
    `${tool.program} failed (${typeof ending === 'number' ? `exit ${ending}` : ending})`,
    {
      details: lastLines.map((line) => ['it said', line]),
    },
  );
}

/** Signals a detached child and all that it has started, as far as they still run. */
export function signalGroup({ pid }: ChildProcess, name: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(-pid, name);
  } catch (error) {
    if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
  }
}
