// depot.toml: what a project asks for.

import { join } from 'node:path';
import { ARCHES, faultOfElement, formatArchiveName, parseArchiveName } from '../archive/path.js';
import { isPattern } from '../archive/pattern.js';
import { DepotError, type Place } from '../errors/error.js';
import { BOARDS_BY_ARCH, KERNELS } from '../genode/boards.js';
import { readTextFile } from '../host/text-file.js';
import { requireKnown } from '../resolve/boards.js';
import { insideProject, PROJECT_FILE } from './places.js';
import { formatSourceTable, readSourceTables, type SourceTables } from './sources/table.js';
import { quoted, TomlTable } from './toml.js';

/** What a system is made for. */
export interface Machine {
  readonly board?: string | undefined;
  readonly kernel?: string | undefined;
  readonly arch?: string | undefined;
}

export interface ProjectProvider {
  readonly user: string;
  /** As they are written. A path is relative to the project. */
  readonly urls: readonly string[];
  readonly pubkeyFile: string;
  /** Which of a classic provider's indexes to read. */
  readonly release?: string | undefined;
  /** The provider has a catalog, so its tarballs never count. */
  readonly catalog?: boolean | undefined;
  /** The project's recipes may take prepared ports from this provider. */
  readonly ports?: boolean | undefined;
  placeOf(key: 'urls' | 'pubkey', item?: string): Place;
}

/** Its board, kernel and arch are those of the default board. */
export interface Project extends Machine, SourceTables {
  /** What each further board is locked for. */
  readonly otherBoards: readonly Machine[];
  readonly folder: string;
  readonly file: string;
  /** The file as it was written. */
  readonly text: string;
  readonly packages: readonly string[];
  /** An absolute path. */
  readonly scenario?: string | undefined;
  readonly providers: readonly ProjectProvider[];
  placeOf(key: string, item?: string): Place;
}

const KEYS = ['board', 'boards', 'arch', 'kernel', 'packages', 'scenario', 'providers', 'sources', 'build'];
const PROVIDER_KEYS = ['urls', 'pubkey', 'release', 'catalog', 'ports'];
const USERS_OWN = ['key', 'target', 'url', 'genode', 'compact', 'mirrors'];

const hintAtTop = (key: string): string | undefined =>
  USERS_OWN.includes(key) ? `a project cannot set it; set your own with "depot config ${key} VALUE"` : undefined;

const hintInProvider = (key: string): string | undefined =>
  KEYS.includes(key) ? `move "${key}" above the first [providers…] line` : undefined;

/** The one spelling of an entry of `packages`. */
export function packageName(word: string): string {
  if (!isPattern(word)) return formatArchiveName(parseArchiveName(word));
  throw new DepotError('bad-setting', `"${word}" is a pattern, and a project names each of its packages`, {
    hint: '"depot search" and "depot ls" list the names',
  });
}

export function checkMachine(key: keyof Machine, value: string): void {
  // A board, and an arch that is not Genode's own, are known only by the archives that there are for them.
  if (key === 'kernel') requireKnown(key, value, KERNELS);
  else if (faultOfElement(value)) requireKnown(key, value, key === 'arch' ? ARCHES : ['linux', 'pc']);
}

function readProvider(folder: string, providers: TomlTable, user: string): ProjectProvider {
  const table = providers.table(user) as TomlTable;
  table.allowOnly(PROVIDER_KEYS, hintInProvider);
  const [urls, pubkey] = [table.texts('urls'), table.text('pubkey')];
  const fault = user === '_' ? 'it stands for a different user on every machine' : faultOfElement(user);
  if (fault || !urls?.length || pubkey === undefined) {
    const reason = fault ?? `it has no ${urls?.length ? 'pubkey' : 'urls'}`;
    throw new DepotError('bad-setting', `"${user}" cannot be a provider: ${reason}`, {
      place: table.placeOf(),
      hint: 'write [providers.USER], then urls = ["https://…"] and pubkey = "keys/USER.pub"',
    });
  }
  const pubkeyFile = table.at('pubkey', undefined, () => insideProject(folder, pubkey));
  const release = table.text('release');
  const badRelease = release !== undefined && faultOfElement(release);
  if (badRelease) {
    throw new DepotError('bad-setting', `"${release}" cannot be a release: ${badRelease}`, {
      place: table.placeOf('release'),
      hint: 'write the name of one of its indexes, such as release = "26.04"',
    });
  }
  return {
    user,
    urls,
    pubkeyFile,
    release,
    catalog: table.flag('catalog'),
    ports: table.flag('ports'),
    placeOf: (key, item) => table.placeOf(key, item),
  };
}

/** One for each board, or one without a board. The board linux has only its own kernel, so `kernel` is for the others. */
function readMachines(top: TomlTable): Machine[] {
  const [board, kernel, arch] = (['board', 'kernel', 'arch'] as const).map((key) => {
    const value = top.text(key);
    if (value !== undefined) top.at(key, undefined, () => checkMachine(key, value));
    return value;
  });
  const listed = top.texts('boards');
  const fault = (key: string, message: string, hint: string): DepotError =>
    new DepotError('bad-setting', message, { place: top.placeOf(key), hint });
  if (listed && board !== undefined)
    throw fault(
      'board',
      '"board" and "boards" exclude each other',
      'remove "board": the first of "boards" is the default',
    );
  if (listed?.length === 0) throw fault('boards', '"boards" is empty', 'write a list such as boards = ["linux", "pc"]');
  for (const name of listed ?? []) top.at('boards', name, () => checkMachine('board', name));
  const boards = [...new Set(listed ?? [board])];
  if (kernel !== undefined && boards[0] === undefined)
    throw fault('kernel', 'a kernel needs a board', 'add a line such as board = "pc"');
  return boards.map((name) => ({
    board: name,
    kernel: name === 'linux' && boards.length > 1 ? undefined : kernel,
    arch,
  }));
}

export const readProject = async (folder: string): Promise<Project> =>
  parseProject(folder, await readTextFile(join(folder, PROJECT_FILE)));

export function parseProject(folder: string, text: string): Project {
  const file = join(folder, PROJECT_FILE);
  const top = TomlTable.parse(text, file);
  top.allowOnly(KEYS, hintAtTop);
  const [machine, ...otherBoards] = readMachines(top);
  const packages = (top.texts('packages') ?? []).map((word) => top.at('packages', word, () => packageName(word)));
  const scenario = top.text('scenario');
  const providers = top.table('providers');
  return {
    folder,
    file,
    text,
    ...machine,
    otherBoards,
    packages: [...new Set(packages)],
    scenario: scenario && top.at('scenario', undefined, () => insideProject(folder, scenario)),
    providers: providers?.keys().map((user) => readProvider(folder, providers, user)) ?? [],
    ...readSourceTables(folder, top),
    placeOf: (key, item) => top.placeOf(key === 'board' && top.texts('boards') ? 'boards' : key, item),
  };
}

export const machinesOf = ({ board, kernel, arch, otherBoards }: Project): Machine[] => [
  { board, kernel, arch },
  ...otherBoards,
];

const archOf = ({ board = '', arch }: Machine): string | undefined =>
  arch ?? Object.keys(BOARDS_BY_ARCH).find((each) => BOARDS_BY_ARCH[each]?.includes(board));

/** A bin archive among the packages, such as a driver, is only for the boards of its arch. */
function packagesOn(project: Project, machine: Machine): string[] {
  const others = machinesOf(project).flatMap((each) => (archOf(each) === archOf(machine) ? [] : archOf(each)));
  return project.packages.filter((word) => {
    const { type, arch } = parseArchiveName(word);
    return type !== 'bin' || !others.includes(arch);
  });
}

/** The project as if it had only this one of its boards. */
export const onBoard = (project: Project, { board, kernel, arch }: Machine): Project => ({
  ...project,
  packages: packagesOn(project, { board, arch }),
  board,
  kernel,
  arch,
  otherBoards: [],
});

export interface NewProject extends Machine {
  readonly packages: readonly string[];
  readonly scenario?: string | undefined;
  readonly providers: readonly (Pick<ProjectProvider, 'user' | 'urls' | 'release' | 'catalog'> & {
    readonly pubkey: string;
  })[];
  readonly sources?: ReadonlyMap<string, string> | undefined;
}

const PROVIDER_EXAMPLE = [
  '# Where packages come from, and the key that signs them. This counts only inside the project.',
  '# [providers.ada]',
  '# urls = ["https://example.org/depot"]',
  '# pubkey = "keys/ada.pub"',
];

const providerLines = ({ user, urls, pubkey, release, catalog }: NewProject['providers'][number]): string[] => [
  `[providers.${/^[\w-]+$/.test(user) ? user : quoted(user)}]`,
  `urls = [${urls.map(quoted).join(', ')}]`,
  `pubkey = ${quoted(pubkey)}`,
  ...(release === undefined ? [] : [`release = ${quoted(release)}`]),
  ...(catalog ? ['catalog = true'] : []),
];

/** The project with a table for each of these at the end of its file. */
export function withProviders(project: Project, providers: NewProject['providers']): Project {
  const tables = providers.map((provider) => `\n${providerLines(provider).join('\n')}\n`);
  const text = [project.text, project.text.endsWith('\n') ? '' : '\n', ...tables].join('');
  return { ...parseProject(project.folder, text), placeOf: project.placeOf };
}

export function formatProject(project: NewProject): string {
  const settings = (['board', 'kernel', 'arch', 'scenario'] as const).flatMap((key) => {
    const value = project[key];
    return value === undefined ? [] : `${key} = ${quoted(value)}`;
  });
  // A line for each package, so that additions merge.
  const items = project.packages.map((name) => `  ${quoted(name)},`);
  const packages = items.length > 0 ? ['packages = [', ...items, ']'] : ['packages = []'];
  const providers = project.providers.map(providerLines);
  const sources = project.sources ? [formatSourceTable(project.sources)] : [];
  const paragraphs = [
    [...settings, ...packages],
    ...sources,
    ...(providers.length > 0 ? providers : [PROVIDER_EXAMPLE]),
  ];
  return `${paragraphs.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
