// Runs a recipe's content.mk with GNU make, and finds out which ports it uses, or lacks.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { type Port, portId } from '../archive/provenance.js';
import type { Notice } from '../errors/error.js';
import type { Tool } from '../host/programs.js';
import type { Task } from '../task/task.js';
import type { Checkout } from './checkout.js';
import { withoutMakeFlags, withoutSecrets } from './environment.js';
import { readListFile, removeScratch } from './folders.js';
import { endOfLog, runLogged } from './logged-process.js';
import { type PortFetcher, readPort } from './ports.js';
import type { Recipe } from './recipe.js';

export const MAKE: Tool = { program: 'make', debian: 'make' };

export interface MakeOptions extends Task {
  /** Asked for each port that the checkout has not prepared. */
  readonly fetchPort?: PortFetcher | undefined;
  /** Changes whenever `fetchPort` may give other content, for a caller that keeps what a recipe has made. */
  readonly portsStamp?: string | undefined;
  /** Further flags and variables. */
  readonly makeArguments?: readonly string[] | undefined;
}

export type MakeFailure = { readonly ports: readonly string[] } | { readonly problem: Notice };

export const environmentForMake = (more: NodeJS.ProcessEnv = {}): NodeJS.ProcessEnv =>
  withoutMakeFlags({ ...process.env, ...more });

/** Beside the folders that recipes fill, so that all recipes of one run share a port and the checkout stays as it is. */
const FETCHED = 'fetched-ports';

/**
 * Genode's environment includes this in place of content.mk. It has `port_dir` write down what it is asked for, and look
 * among the fetched ports first. With `isProbe` no port has to exist.
 */
function portWatcher(recipe: Recipe, folder: string, isProbe: boolean): string {
  const fetched = `$(wildcard $(abspath ../${FETCHED})/$(notdir $1)-$(shell cat $1.hash 2>/dev/null))`;
  const place = isProbe ? 'absent-port' : `$(or ${fetched},$(call depot_port_dir,$1),$(error no port $1))`;
  return [
    '$(eval depot_port_dir = $(value port_dir))',
    `port_dir = $(file >>../${basename(folder)}.ports,$1)${place}`,
    `override CONTENT_MK := ${recipe.folder}/content.mk`,
    'include $(CONTENT_MK)',
    '',
  ].join('\n');
}

function runMake(
  checkout: Checkout,
  recipe: Recipe,
  folder: string,
  isProbe: boolean,
  { signal, makeArguments = [] }: MakeOptions,
): Promise<string | undefined> {
  writeFileSync(`${folder}.mk`, portWatcher(recipe, folder, isProbe));
  const variables = [
    `GENODE_DIR=${checkout.folder}`,
    `REP_DIR=${resolve(recipe.folder, '../../..')}`,
    `CONTRIB_DIR=${checkout.folder}/contrib`,
    `CONTENT_MK=../${basename(folder)}.mk`,
    'VERBOSE=@',
  ];
  const env = withoutSecrets(environmentForMake({ PWD: folder }));
  const probe = isProbe ? ['--just-print', '--keep-going', 'SHELL=true'] : [];
  const args = ['--quiet', '-f', checkout.contentEnv, ...variables, ...makeArguments, ...probe];
  return runLogged(MAKE.program, args, { cwd: folder, log: `${folder}.log`, env, signal });
}

/** What make has given to `port_dir` in `folder`, in the order of the ports' names. */
export function portPathsIn(folder: string): string[] {
  const paths = (readListFile(`${folder}.ports`) ?? '').split('\n').map((line) => line.trim());
  const byName = new Map(paths.filter(Boolean).map((path) => [basename(path), resolve(folder, path)]));
  return [...byName.keys()].sort().flatMap((name) => byName.get(name) ?? []);
}

/** The ports that make has asked for in `folder`. One without a hash file does not exist, which make's own message says. */
export function portsUsedIn(folder: string): Port[] {
  return portPathsIn(folder).flatMap((path) => readPort(path) ?? []);
}

/** All ports of a recipe, prepared or not. A real run stops at the first that is absent; this one runs no command. */
export async function probePorts(checkout: Checkout, recipe: Recipe, folder: string, task: Task): Promise<Port[]> {
  await runMake(checkout, recipe, folder, true, task);
  return portsUsedIn(folder);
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

/** Fills the empty `folder`. The log and other files of the run are written beside it. */
export async function makeContent(
  checkout: Checkout,
  recipe: Recipe,
  folder: string,
  options: MakeOptions,
): Promise<MakeFailure | undefined> {
  warnOfEncoding(join(recipe.folder, 'content.mk'), options);
  const fetched = new Set<string>();
  const isPrepared = (port: Port): boolean =>
    fetched.has(port.name) || existsSync(join(checkout.folder, 'contrib', portId(port)));
  for (;;) {
    const ending = await runMake(checkout, recipe, folder, false, options);
    if (ending === undefined) return undefined;
    const problem: Notice = {
      code: 'recipe-failed',
      message: `make failed for the recipe ${recipe.id} (${ending})`,
      details: endOfLog(`${folder}.log`),
      hint: `check ${recipe.folder}/content.mk`,
    };
    const missing = (await probePorts(checkout, recipe, folder, options)).filter((port) => !isPrepared(port));
    if (missing.length === 0) return { problem };
    for (const port of missing)
      if (await options.fetchPort?.(port, join(dirname(folder), FETCHED, portId(port)))) fetched.add(port.name);
    if (!missing.every(isPrepared))
      return { ports: missing.filter((port) => !isPrepared(port)).map(({ name }) => name) };
    removeScratch(folder);
    mkdirSync(folder);
  }
}
