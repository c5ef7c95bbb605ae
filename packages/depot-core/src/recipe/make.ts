// Runs a recipe's content.mk with GNU make, and finds out which ports a failing one lacks.
import { existsSync, readFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { Notice } from '../errors/error.js';
import type { Tool } from '../host/programs.js';
import { readTextFile } from '../host/text-file.js';
import type { Task } from '../task/task.js';
import type { Checkout } from './checkout.js';
import { endOfLog, runLogged } from './logged-process.js';
import type { Recipe } from './recipe.js';

export const MAKE: Tool = { program: 'make', debian: 'make' };

export type MakeFailure = { readonly ports: readonly string[] } | { readonly problem: Notice };

/** Under a calling make, its flags (-n, -i, a job server) and variables would reach the recipes. */
const INHERITED = ['MAKEFLAGS', 'MFLAGS', 'GNUMAKEFLAGS', 'MAKELEVEL', 'MAKEOVERRIDES', 'MAKEFILES'];

export function environmentForMake(more: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv {
  const env = { ...process.env, ...more };
  for (const name of INHERITED) delete env[name];
  return env;
}

const PORT_MARK = 'depot-wants-port ';

function runMake(
  checkout: Checkout,
  recipe: Recipe,
  folder: string,
  more: readonly string[],
  signal: AbortSignal | undefined,
): Promise<string | undefined> {
  const variables = [
    `GENODE_DIR=${checkout.folder}`,
    `REP_DIR=${resolve(recipe.folder, '../../..')}`,
    `CONTRIB_DIR=${checkout.folder}/contrib`,
    `CONTENT_MK=${recipe.folder}/content.mk`,
    'VERBOSE=@',
  ];
  const env = environmentForMake({ PWD: folder });
  const args = ['--quiet', '-f', checkout.contentEnv, ...variables, ...more];
  return runLogged(MAKE.program, args, { cwd: folder, log: `${folder}.log`, env, signal });
}

/**
 * A real run stops at the first port that is absent. This one runs no command, and has `port_dir` print what it is
 * asked for.
 */
async function missingPorts(
  checkout: Checkout,
  recipe: Recipe,
  folder: string,
  signal: AbortSignal | undefined,
): Promise<string[]> {
  const probe = ['--just-print', '--keep-going', 'SHELL=true', `port_dir=$(info ${PORT_MARK}$1)absent-port`];
  await runMake(checkout, recipe, folder, probe, signal);
  const missing = new Set<string>();
  for (const line of readFileSync(`${folder}.log`, 'utf8').split('\n')) {
    const port = line.slice(PORT_MARK.length).trim();
    // A port without a hash file does not exist at all, which make's own message says.
    if (!line.startsWith(PORT_MARK) || !existsSync(`${port}.hash`)) continue;
    const hash = (await readTextFile(`${port}.hash`)).trim();
    if (!existsSync(join(checkout.folder, 'contrib', `${basename(port)}-${hash}`))) missing.add(basename(port));
  }
  return [...missing];
}

/** Make takes these bytes as they are, so they end up in file names or hide the first rule. */
function warnOfEncoding(file: string, task: Task): void {
  const text = readFileSync(file, 'latin1');
  const marks = { 'is UTF-16': /\0/, 'has a byte-order mark': /^\xef\xbb\xbf/, 'has Windows line ends': /\r\n/ };
  const [fault] = Object.entries(marks).find(([, mark]) => mark.test(text)) ?? [];
  if (fault === undefined) return;
  task.onWarning?.({
    code: 'makefile-encoding',
    message: `${file} ${fault}, which make can misread`,
    hint: 'save it as UTF-8 without a mark, with LF line ends',
  });
}

/** Fills the empty `folder`. The log is written beside it. */
export async function makeContent(
  checkout: Checkout,
  recipe: Recipe,
  folder: string,
  task: Task,
): Promise<MakeFailure | undefined> {
  const { signal } = task;
  warnOfEncoding(join(recipe.folder, 'content.mk'), task);
  const ending = await runMake(checkout, recipe, folder, [], signal);
  if (ending === undefined) return undefined;
  const problem: Notice = {
    code: 'recipe-failed',
    message: `make failed for the recipe ${recipe.id} (${ending})`,
    details: endOfLog(`${folder}.log`),
    hint: `check ${recipe.folder}/content.mk`,
  };
  const ports = await missingPorts(checkout, recipe, folder, signal);
  return ports.length > 0 ? { ports } : { problem };
}
