import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { typedName } from '../archive/lookup.js';
import { type ArchivePath, familyOf, formatArchiveName } from '../archive/path.js';
import { expandPatterns, isPattern } from '../archive/pattern.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, usageError } from '../errors/error.js';
import { ignoreRecoverable } from '../errors/recoverable.js';
import { makeFolderDurably, writeFileDurably } from '../host/files.js';
import { withListings } from '../project/listings.js';
import { insideProject, PROJECT_FILE } from '../project/places.js';
import { checkMachine, formatProject, type Machine, type NewProject } from '../project/project-file.js';
import { fetchNames } from '../remote/client/names.js';
import { publicLocation } from '../remote/transport/locations.js';
import { findProvider, providerNames } from '../remote/trust/providers.js';
import { archIn, machineFor, type SettingsOptions } from '../request/defaults.js';
import { classifyFile, namesFile } from '../request/input.js';
import { refuseWithout } from '../request/options.js';
import { archivesIn } from '../request/scenario.js';
import { type StoreRef, withStore } from '../request/store.js';
import { USUAL_USER } from '../resolve/boards.js';
import { archesFor, select } from '../resolve/selection.js';
import type { Store } from '../store/store.js';
import { type Task, taskOf } from '../task/task.js';

export interface InitProjectOptions extends SettingsOptions, Task {
  /** The project's folder. By default `settingsFrom`, or else the working folder. */
  readonly folder?: string | undefined;
  readonly board?: string | undefined;
  readonly kernel?: string | undefined;
  readonly arch?: string | undefined;
}

export interface InitResult {
  /** The `depot.toml` that was written. */
  readonly path: string;
  readonly packages: readonly string[];
  /** Those of the store's providers that were copied into it, with their public keys. */
  readonly providers: readonly string[];
}

/** The flags, or the user's board, or else a system that runs on this machine if the store has its base. */
async function machineOf(
  reader: ArchiveReader,
  words: readonly string[],
  options: InitProjectOptions,
): Promise<Machine> {
  const flags = { board: options.board, kernel: options.kernel, arch: options.arch ?? words.map(archIn).find(Boolean) };
  const machine = options.settingsFrom === undefined ? flags : await machineFor(flags, undefined, false);
  refuseWithout(machine, ['kernel'], 'board');
  if (machine.kernel !== undefined) checkMachine('kernel', machine.kernel);
  archesFor(reader, { board: machine.board, arches: machine.arch === undefined ? [] : [machine.arch] });
  if (machine.board !== undefined || machine.arch !== undefined) return machine;
  const hasLinux = [...reader.archives.keys()].some((path) => /^[^/]+\/bin\/[^/]+\/base-linux\//.test(path));
  const [key, value] = hasLinux ? ['board', 'linux'] : ['arch', 'x86_64'];
  options.onNote?.(`taking the ${key} ${value}, since no --board or --arch is given`);
  return { [key]: value };
}

/** The names that `words` stand for. A pattern also matches the pkgs in the providers' catalogs. */
async function packagesOf(store: Store, words: readonly string[], task: Task): Promise<string[]> {
  const offered = words.some(isPattern) ? await withListings(store, undefined, task, ({ pkgs }) => pkgs()) : [];
  const known = new Set([...store.names().archives.keys(), ...offered]);
  const namesOf = (word: string): string[] =>
    isPattern(word)
      ? expandPatterns(known, [word], 'the store or a catalog').map((path) => familyOf(path as ArchivePath))
      : [formatArchiveName(typedName(store.reader(), word))];
  return [...new Set(words.flatMap(namesOf))];
}

const usersIn = (words: readonly string[]): string[] =>
  [...new Set(words.map((word) => word.split('/')[0] ?? ''))].sort();

/** The users whose archives the project will need. The catalogs are asked only where that may add a provider. */
async function usersOf(store: Store, words: readonly string[], machine: Machine, task: Task): Promise<string[]> {
  const { board, kernel, arch } = machine;
  const selection = await select(store.reader(), words, { board, kernel }).catch(ignoreRecoverable);
  const needed = selection ? [...selection.archives, ...selection.missing.map(({ path }) => path)] : [];
  const base = board !== undefined && !selection ? [USUAL_USER] : [];
  const users = usersIn([...words, ...needed, ...base]);
  const isSure = selection?.missing.length === 0 || providerNames(store).every((user) => users.includes(user));
  if (isSure || words.length === 0) return users;
  // What goes wrong here is for "depot install" to report.
  const offered = await fetchNames(store, words, {
    signal: task.signal,
    board,
    kernel,
    arches: arch === undefined ? undefined : [arch],
    binary: true,
    dryRun: true,
    project: { providers: [], locked: new Map() },
  }).catch(ignoreRecoverable);
  return offered ? usersIn([...words, ...offered.archives.map(({ path }) => path)]) : users;
}

function copyProviders(store: Store, folder: string, users: readonly string[]): NewProject['providers'] {
  return users.flatMap((user) => {
    const provider = findProvider(store, user);
    if (!provider?.pubkey) return [];
    const pubkey = `keys/${user}.pub`;
    const file = insideProject(folder, pubkey);
    if (existsSync(file) && readFileSync(file, 'utf8') !== provider.pubkey)
      throw new DepotError('key-exists', `${file} exists, and a key is never overwritten`, { hint: 'move it away' });
    makeFolderDurably(dirname(file));
    writeFileDurably(file, provider.pubkey);
    return { user, urls: provider.urls.map(publicLocation), pubkey };
  });
}

/**
 * Writes a `depot.toml` for packages and at most one scenario file. It takes their providers from the store.
 * @example
 * const { path } = await initProject('store', ['ada/pkg/greeter'], { board: 'linux', folder: 'my-system' });
 */
export async function initProject(
  store: StoreRef,
  words: readonly string[],
  options: InitProjectOptions = {},
): Promise<InitResult> {
  const folder = resolve(options.folder ?? options.settingsFrom ?? '.');
  const path = join(folder, PROJECT_FILE);
  if (lstatSync(path, { throwIfNoEntry: false })) {
    throw new DepotError('project-exists', `${path} exists already`, {
      hint: 'add to its "packages" with an editor, then run "depot install"',
    });
  }
  const [file, another] = words.filter(namesFile);
  if (another !== undefined) throw usageError('a project has one scenario');
  const scenario = file === undefined ? undefined : relative(folder, resolve(file));
  if (scenario !== undefined) insideProject(folder, scenario);

  return withStore(store, options, async (opened) => {
    const reader = opened.reader();
    const named = words.filter((word) => word !== file);
    const packages = await packagesOf(opened, named, taskOf(options));
    const machine = await machineOf(reader, packages, options);
    const started = file === undefined ? [] : (await archivesIn(await classifyFile(file), machine)).wordsAmong(reader);
    const users = await usersOf(opened, [...packages, ...started], machine, options);
    makeFolderDurably(folder);
    const providers = copyProviders(opened, folder, users);
    writeFileDurably(path, formatProject({ ...machine, scenario, packages, providers }));
    return { path, packages, providers: providers.map(({ user }) => user) };
  });
}
