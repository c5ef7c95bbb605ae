// Chooses the base archive and the init that boot a board.
import { pathOf } from '../archive/lookup.js';
import { type ArchivePath, counterpart, parseArchiveName, partsOf } from '../archive/path.js';
import { type ArchiveReader, candidatesOf } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import { DepotError, type Detail, waysOut } from '../errors/error.js';
import { BOARDS_BY_ARCH, baseName, bootsWhat, KERNELS, OTHER_ARCHES, usualKernel } from '../genode/boards.js';
import type { Task } from '../task/task.js';
import { nearest } from '../text/nearest.js';

/** The depot user of Genode's run tool, unless it is told another. */
export const USUAL_USER = 'genodelabs';

export interface BoardChoice {
  readonly board: string;
  readonly kernel?: string | undefined;
  readonly arch?: string | undefined;
  /** The src or bin archive to boot with, in place of the newest one for the kernel and board. */
  readonly base?: string | undefined;
}

export interface BaseSystem {
  readonly board: string;
  readonly kernel: string;
  readonly arch: string;
  /** A src path, whether the src is present or only its binaries. */
  readonly base: ArchivePath;
  /** A src path too. */
  readonly init: ArchivePath;
}

/** What is to run on a base system. */
interface Load {
  /** The owners of what was asked for, whose base archives are preferred. */
  readonly users: readonly string[];
  readonly archives: readonly ArchivePath[];
  /** What was asked for by name. A base archive or an init among these is the one. */
  readonly named?: readonly ArchivePath[] | undefined;
}

const isBase = (path: ArchivePath): boolean =>
  /^[^/]+\/(src|bin\/[^/]+)\/base-/.test(path) && bootsWhat(path) !== undefined;

const baseArchives = (reader: Pick<ArchiveReader, 'archives'>): ArchivePath[] => candidatesOf(reader).filter(isBase);

export function knownBoards(reader: Pick<ArchiveReader, 'archives'>): string[] {
  const present = baseArchives(reader).flatMap((path) => bootsWhat(path)?.board ?? []);
  return [...new Set([...Object.values(BOARDS_BY_ARCH).flat(), ...present])].sort();
}

export function requireKnown(what: 'arch' | 'board' | 'kernel', word: string, known: readonly string[]): void {
  if (known.includes(word)) return;
  const similar = nearest(word, known).map((name): Detail => ['nearest', name]);
  throw new DepotError(`unknown-${what}`, `there is no ${what} "${word}"`, {
    details: [...similar, ['known', known.join(', ')]],
    hint: `name one of these with --${what}`,
  });
}

export function archOfBoard(reader: ArchiveReader, { board, arch }: BoardChoice): string {
  const listed = Object.keys(BOARDS_BY_ARCH).filter((candidate) => BOARDS_BY_ARCH[candidate]?.includes(board));
  const built = baseArchives(reader).flatMap((path) => (bootsWhat(path)?.board === board && partsOf(path).arch) || []);
  if (listed.length === 0) requireKnown('board', board, knownBoards(reader));
  const usual = [...listed, ...(OTHER_ARCHES.get(board) ?? [])];
  const possible = [...usual, ...built];
  if (arch === undefined) {
    const implied = usual.find((candidate) => built.includes(candidate)) ?? possible[0];
    if (implied) return implied;
    throw new DepotError('no-arch', `the arch of the board "${board}" is not known`, { hint: 'name it with --arch' });
  }
  if (possible.length === 0 || possible.includes(arch)) return arch;
  throw new DepotError('wrong-arch', `the board "${board}" runs ${[...new Set(possible)].join(' or ')}, not ${arch}`, {
    hint: 'leave out --arch: the board implies it',
  });
}

/** Of several src and bin archives, the newest of the first user who has one; one that is built goes first. */
function best(candidates: readonly ArchivePath[], arch: string, users: readonly string[]): ArchivePath | undefined {
  const built = candidates.filter((path) => partsOf(path).arch === arch);
  const usable = built.length > 0 ? built : candidates.filter((path) => partsOf(path).type === 'src');
  const owners = usable.map((path) => partsOf(path).user);
  const user = [...users, USUAL_USER, ...owners].find((candidate) => owners.includes(candidate));
  const [newest] = newestFirst(usable.filter((path) => partsOf(path).user === user));
  return newest && counterpart(newest, 'src');
}

function chosenBase(reader: ArchiveReader, base: string, arch: string, task: Task): ArchivePath {
  const name = parseArchiveName(base);
  if (name.type === 'src' || name.type === 'bin') return counterpart(pathOf(reader, name, task, arch), 'src');
  throw new DepotError('bad-base', `${base} cannot be a base system`, { hint: 'give --base a src or bin archive' });
}

function kernelsOf(bases: readonly ArchivePath[]): string[] {
  return KERNELS.filter((kernel) => bases.some((path) => bootsWhat(path)?.kernel === kernel));
}

export function findBase(
  reader: ArchiveReader,
  choice: BoardChoice,
  arch: string,
  { users, named = [] }: Load,
  task: Task,
): Pick<BaseSystem, 'base' | 'kernel'> {
  const { board } = choice;
  if (choice.base !== undefined) {
    const base = chosenBase(reader, choice.base, arch, task);
    return { base, kernel: choice.kernel ?? bootsWhat(base)?.kernel ?? usualKernel(board) };
  }
  const isForBoard = (path: ArchivePath): boolean => bootsWhat(path)?.board === board;
  const isMeant = (path: ArchivePath): boolean =>
    isBase(path) &&
    isForBoard(path) &&
    [undefined, bootsWhat(path)?.kernel].includes(choice.kernel) &&
    [undefined, arch].includes(partsOf(path).arch);
  const forBoard = named.some(isMeant) ? named.filter(isMeant) : baseArchives(reader).filter(isForBoard);
  const built = forBoard.filter((path) => partsOf(path).arch === arch);
  const kernel = choice.kernel ?? kernelsOf(built)[0] ?? kernelsOf(forBoard)[0] ?? usualKernel(board);
  const forKernel = forBoard.filter((path) => bootsWhat(path)?.kernel === kernel);
  const base = best(forKernel, arch, users);
  if (base) {
    task.onNote?.(`using ${base} for the board ${board}`);
    return { base, kernel };
  }
  const others = kernelsOf(forBoard).filter((other) => other !== kernel);
  const need = `the board ${board} with the kernel ${kernel} needs ${baseName(kernel, board)} for ${arch}`;
  throw new DepotError('missing-archive', `${need}, which is not in ${reader.origin}`, {
    details: others.length > 0 ? [['other kernels', others.join(', ')]] : [],
    ...waysOut('add or fetch it', 'name another with --base', `use a closure that was made with --board ${board}`),
  });
}

export const isInit = (path: ArchivePath): boolean => /^[^/]+\/(src|bin\/[^/]+)\/init\//.test(path);

/** The base archive and the init that boot a board. */
export function findBaseSystem(reader: ArchiveReader, choice: BoardChoice, load: Load, task: Task): BaseSystem {
  const { board } = choice;
  const arch = archOfBoard(reader, choice);
  if (choice.kernel !== undefined) requireKnown('kernel', choice.kernel, KERNELS);
  const { base, kernel } = findBase(reader, choice, arch, load, task);
  const { user } = partsOf(base);
  // A flat set of ROMs has room for one init, so one that is selected already is the one.
  const among = [load.named ?? [], load.archives].find((paths) => paths.some(isInit)) ?? candidatesOf(reader);
  const init = best(among.filter(isInit), arch, [user]);
  if (init) return { board, kernel, arch, base, init };
  const message = `the board ${board} needs init for ${arch}, which is not in ${reader.origin}`;
  throw new DepotError('missing-archive', message, { hint: `add or fetch ${user}/src/init and its binaries` });
}
