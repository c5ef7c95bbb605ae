import { existsSync, lstatSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { typedName } from '../archive/lookup.js';
import { type ArchivePath, familyOf, formatArchiveName, userOf } from '../archive/path.js';
import { expandPatterns, isPattern, matchesPattern } from '../archive/pattern.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, usageError } from '../errors/error.js';
import { ignoreRecoverable, isRecoverable } from '../errors/recoverable.js';
import { makeFolderDurably, writeFileDurably } from '../host/files.js';
import { withListings } from '../project/listings.js';
import { localVersionsAt } from '../project/local-versions.js';
import { providersFor, writeKeys } from '../project/new-providers.js';
import { insideProject, PROJECT_FILE } from '../project/places.js';
import { checkMachine, formatProject, type Machine } from '../project/project-file.js';
import { listedOfOthers } from '../project/sources/lists.js';
import { type NewSources, newComponent, sourcesFoundIn } from '../project/sources/new-project.js';
import { readSources } from '../project/sources/sources.js';
import { fetchNames } from '../remote/client/names.js';
import { providerNames } from '../remote/trust/providers.js';
import { archIn, machineFor, type SettingsOptions } from '../request/defaults.js';
import { classifyFile, namesFile } from '../request/input.js';
import { installEdited } from '../request/install.js';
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
  /** Writes a new component of this name, such as `acme/hello`, with a pkg that tests it. */
  readonly component?: string | undefined;
}

export interface InitResult {
  /** The `depot.toml` that was written. */
  readonly path: string;
  readonly packages: readonly string[];
  /** The providers that were written into it, with their public keys. */
  readonly providers: readonly string[];
  /** The lines of `[sources]`, if the folder has sources or a component was written. */
  readonly sources?: Readonly<Record<string, string>> | undefined;
  /** Whether it was installed too, which a project with sources is if its providers can be reached. */
  readonly installed?: boolean | undefined;
}

/** The flags, or the user's board, or else a system that runs on this machine if it has sources or the store its base. */
async function machineOf(
  reader: ArchiveReader,
  words: readonly string[],
  options: InitProjectOptions,
  hasSources: boolean,
): Promise<Machine> {
  const flags = { board: options.board, kernel: options.kernel, arch: options.arch ?? words.map(archIn).find(Boolean) };
  const machine = options.settingsFrom === undefined ? flags : await machineFor(flags, undefined, false);
  refuseWithout(machine, ['kernel'], 'board');
  if (machine.kernel !== undefined) checkMachine('kernel', machine.kernel);
  archesFor(reader, { board: machine.board, arches: machine.arch === undefined ? [] : [machine.arch] });
  if (machine.board !== undefined || machine.arch !== undefined) return machine;
  const hasLinux = [...reader.archives.keys()].some((path) => /^[^/]+\/bin\/[^/]+\/base-linux\//.test(path));
  const [key, value] = hasLinux || hasSources ? ['board', 'linux'] : ['arch', 'x86_64'];
  options.onNote?.(`taking the ${key} ${value}, since no --board or --arch is given`);
  return { [key]: value };
}

/** The names that `words` stand for. A pattern also matches the pkgs in the providers' catalogs. */
async function packagesOf(store: Store, words: readonly string[], task: Task): Promise<string[]> {
  const isWanted = (family: string): boolean => words.some((word) => isPattern(word) && matchesPattern(family, word));
  const offered = words.some(isPattern) ? await withListings(store, undefined, task, ({ pkgs }) => pkgs(isWanted)) : [];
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
    withoutUrns: true,
    localVersions: localVersionsAt('.'),
    project: { providers: [], locked: new Map() },
  }).catch(ignoreRecoverable);
  return offered ? usersIn([...words, ...offered.archives.map(({ path }) => path)]) : users;
}

/** The users whom the sources' lists name. */
function usersOfSources(store: Store, folder: string, { table, files }: NewSources): string[] {
  const sources = [...table].map(([key, path]) => ({
    key,
    folder: join(folder, path),
    placeOf: () => ({ file: folder }),
  }));
  const project = { folder, sources, providers: [] };
  const listed = files.size > 0 ? [] : listedOfOthers(project, readSources(project), store.reader());
  return listed.map(({ name }) => name.user);
}

function refuseToOverwrite(folder: string, { files }: NewSources): void {
  const taken = [...files.keys()].map((name) => insideProject(folder, name)).find((file) => existsSync(file));
  if (taken !== undefined)
    throw new DepotError('project-exists', `${taken} exists already`, {
      hint: 'choose another name, or an empty folder',
    });
}

/** So that "depot run" is the next command. The project is of use even if this fails. */
async function tryInstall(store: Store, folder: string, task: Task): Promise<boolean> {
  try {
    await installEdited(store, { ...taskOf(task), settingsFrom: folder });
    return true;
  } catch (error) {
    if (!isRecoverable(error)) throw error;
    task.onWarning?.(error);
    return false;
  }
}

/**
 * Writes a `depot.toml` for packages and at most one scenario file. It takes their providers from the store, or
 * else from the user's Genode checkout or Goa.
 * A Genode repository or Goa projects in the folder become its sources.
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
      hint: 'add packages to it with "depot install PKG"',
    });
  }
  const [file, another] = words.filter(namesFile);
  if (another !== undefined) throw usageError('a project has one scenario');
  const scenario = file === undefined ? undefined : relative(folder, resolve(file));
  if (scenario !== undefined) insideProject(folder, scenario);

  return withStore(store, options, async (opened) => {
    const reader = opened.reader();
    const asked = await packagesOf(
      opened,
      words.filter((word) => word !== file),
      taskOf(options),
    );
    const own = options.component === undefined ? sourcesFoundIn(folder, asked) : newComponent(options.component);
    if (own && existsSync(folder)) refuseToOverwrite(folder, own);
    const isImplied = options.component !== undefined || words.length === 0;
    const packages = [...new Set([...(own && isImplied ? own.packages : []), ...asked])];
    const machine = await machineOf(reader, packages, options, own !== undefined);
    const started = file === undefined ? [] : (await archivesIn(await classifyFile(file), machine)).wordsAmong(reader);
    const others = [...asked, ...started].filter((word) => !own?.table.has(userOf(word)));
    const named = usersIn([...others, ...(own ? usersOfSources(opened, folder, own) : [])]);
    const trusted = providerNames(opened);
    // The base system, and what the lists of sources name without a user, are most likely Genode Labs'.
    const ofSources = own ? (trusted.includes(USUAL_USER) ? [USUAL_USER] : trusted) : [];
    const likely = [...(await usersOf(opened, others, machine, options)), ...ofSources];
    const found = await providersFor(opened, folder, { named, likely }, options);
    makeFolderDurably(folder);
    const providers = writeKeys(folder, found);
    for (const [name, text] of own?.files ?? []) {
      makeFolderDurably(dirname(join(folder, name)));
      writeFileDurably(join(folder, name), text);
    }
    writeFileDurably(path, formatProject({ ...machine, scenario, packages, providers, sources: own?.table }));
    const result = { path, packages, providers: providers.map(({ user }) => user) };
    if (!own) return result;
    const installed = found.every(({ from }) => from === undefined) && (await tryInstall(opened, folder, options));
    return { ...result, sources: Object.fromEntries(own.table), installed };
  });
}
