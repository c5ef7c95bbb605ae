// Boards and kernels, and the base archive that boots each pair.
import { pathOf } from '../archive/lookup.js';
import { type ArchivePath, counterpart, parseArchiveName, partsOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import { DepotError, type Detail } from '../errors.js';
import { nearest } from '../nearest.js';
import type { Task } from '../task.js';

/** The depot user of Genode's run tool, unless it is told another. */
export const USUAL_USER = 'genodelabs';

/** In the order of preference. */
export const KERNELS: readonly string[] = ['linux', 'hw', 'nova', 'sel4', 'foc', 'okl4', 'pistachio', 'fiasco'];

/** Genode's own boards and those of its board repositories. Any other is known by its base archive. */
const BOARDS_BY_ARCH: Readonly<Record<string, readonly string[]>> = {
  x86_64: ['linux', 'pc'],
  arm_v6: ['rpi'],
  arm_v7a: ['pbxa9', 'virt_qemu_arm_v7a', 'imx53_qsb', 'imx6q_sabrelite', 'imx7d_sabre', 'usb_armory', 'zynq_qemu'],
  arm_v8a: ['virt_qemu_arm_v8a', 'rpi3', 'imx8q_evk', 'mnt_reform2', 'mnt_pocket', 'pine_a64lts', 'pinephone'],
  riscv: ['virt_qemu_riscv'],
};

/** Boards that take more than their usual arch. */
const OTHER_ARCHES = new Map([
  ['linux', ['x86_32', 'arm_v7a', 'arm_v8a']],
  ['pc', ['x86_32']],
]);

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
}

/** What the name of a base archive says: base-hw-pbxa9, base-linux, and for a PC base-nova or base-sel4-x86. */
function bootsWhat(path: ArchivePath): { kernel: string; board: string } | undefined {
  const [, kernel, board] = partsOf(path).name.match(/^base-([^-]+)(?:-(.+))?$/) ?? [];
  if (!kernel || !KERNELS.includes(kernel)) return undefined;
  return { kernel, board: kernel === 'linux' ? 'linux' : board === undefined || board === 'x86' ? 'pc' : board };
}

function baseArchives(reader: Pick<ArchiveReader, 'archives'>): ArchivePath[] {
  return [...reader.archives.keys()].filter((path) => /^[^/]+\/(src|bin\/[^/]+)\/base-/.test(path) && bootsWhat(path));
}

export function knownBoards(reader: Pick<ArchiveReader, 'archives'>): string[] {
  const present = baseArchives(reader).flatMap((path) => bootsWhat(path)?.board ?? []);
  return [...new Set([...Object.values(BOARDS_BY_ARCH).flat(), ...present])].sort();
}

function unknown(what: string, word: string, known: readonly string[]): DepotError {
  const similar = nearest(word, known).map((name): Detail => ['nearest', name]);
  return new DepotError(`unknown-${what}`, `there is no ${what} "${word}"`, {
    details: [...similar, ['known', known.join(', ')]],
    hint: `name one of these with --${what}`,
  });
}

export function requireKnown(what: 'arch' | 'board' | 'kernel', word: string, known: readonly string[]): void {
  if (!known.includes(word)) throw unknown(what, word, known);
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

/** The base archive for a board. Those of `users`, the owners of what is to run on it, are preferred. */
export function findBaseSystem(
  reader: ArchiveReader,
  choice: BoardChoice,
  users: readonly string[],
  task: Task,
): BaseSystem {
  const { board } = choice;
  const arch = archOfBoard(reader, choice);
  if (choice.kernel !== undefined) requireKnown('kernel', choice.kernel, KERNELS);
  const usual = board === 'linux' ? 'linux' : 'hw';
  if (choice.base !== undefined) {
    const base = chosenBase(reader, choice.base, arch, task);
    return { board, arch, base, kernel: choice.kernel ?? bootsWhat(base)?.kernel ?? usual };
  }

  const forBoard = baseArchives(reader).filter((path) => bootsWhat(path)?.board === board);
  const kernelsOf = (paths: ArchivePath[]): string[] =>
    KERNELS.filter((kernel) => paths.some((path) => bootsWhat(path)?.kernel === kernel));
  const kernel =
    choice.kernel ??
    kernelsOf(forBoard.filter((path) => partsOf(path).arch === arch))[0] ??
    kernelsOf(forBoard)[0] ??
    usual;
  const base = best(
    forBoard.filter((path) => bootsWhat(path)?.kernel === kernel),
    arch,
    users,
  );
  if (base) {
    task.onNote?.(`using ${base} for the board ${board}`);
    return { board, kernel, arch, base };
  }
  const name =
    kernel === 'linux' || (board === 'pc' && !['hw', 'foc', 'sel4'].includes(kernel))
      ? `base-${kernel}`
      : `base-${kernel}-${board}`;
  const others = kernelsOf(forBoard).filter((other) => other !== kernel);
  throw new DepotError(
    'missing-archive',
    `the board ${board} with the kernel ${kernel} needs ${name} for ${arch}, which is not in ${reader.origin}`,
    {
      details: others.length > 0 ? [['other kernels', others.join(', ')]] : [],
      hint: `add or fetch it, or name another with --base; a closure has it if it was made with --board ${board}`,
    },
  );
}

export function findInit(reader: ArchiveReader, { arch, base, board }: BaseSystem): ArchivePath {
  const inits = [...reader.archives.keys()].filter((path) => /^[^/]+\/(src|bin\/[^/]+)\/init\//.test(path));
  const init = best(inits, arch, [partsOf(base).user]);
  if (init) return init;
  throw new DepotError(
    'missing-archive',
    `the board ${board} needs init for ${arch}, which is not in ${reader.origin}`,
    {
      hint: `add or fetch ${partsOf(base).user}/src/init and its binaries`,
    },
  );
}
