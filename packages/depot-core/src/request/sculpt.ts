// From a .sculpt file and a Genode checkout to the whole of Sculpt OS.
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { partsOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { DepotError, usageError } from '../errors/error.js';
import { readTextFile } from '../host/text-file.js';
import { inRepositories, openCheckout, type SculptCheckout } from '../image/sculpt/checkout.js';
import { requireScriptTools } from '../image/sculpt/run-tool.js';
import { parseSculptSettings } from '../image/sculpt/settings.js';
import { assembleSculpt } from '../image/sculpt/system.js';
import { requireUpdatable } from '../image/sculpt/update.js';
import { findBaseSystem, knownBoards, USUAL_USER } from '../resolve/boards.js';
import type { System } from '../resolve/rom-map.js';
import { openClosure } from '../resolve/selection.js';
import { taskOf } from '../task/task.js';
import { refuseOptions } from './options.js';
import type { TargetOptions } from './target.js';

export interface SculptOptions extends TargetOptions {
  readonly genode?: string | undefined;
  readonly format?: string | undefined;
  readonly sculpt?: readonly string[] | undefined;
  readonly module?: readonly string[] | undefined;
  readonly romStore?: string | undefined;
  readonly display?: boolean | undefined;
  readonly net?: boolean | undefined;
}

/** A bare name that is no file here may be one of the checkout's. */
function locate(target: string, checkout: SculptCheckout): string {
  if (existsSync(target) || target !== basename(target)) return target;
  return inRepositories(checkout, join('sculpt', target))[0] ?? target;
}

function boardOf(file: string, asked: string | undefined, reader: ArchiveReader): string {
  const named = /-([^-]+)\.sculpt$/i.exec(basename(file))?.[1];
  if (asked !== undefined && named !== undefined && asked !== named && knownBoards(reader).includes(named)) {
    throw new DepotError('wrong-board', `${file} is for the board ${named}, not for ${asked}`, {
      hint: 'leave out --board: the name of the file implies it',
    });
  }
  const board = asked ?? named;
  if (board !== undefined) return board;
  throw new DepotError('no-board', `the name of ${file} does not say which board it is for`, {
    hint: 'name it NAME-BOARD.sculpt, or add --board',
  });
}

/** The only user who has pkg/sculpt, or else the run tool's. */
function userOf(reader: ArchiveReader): string {
  const paths = [...reader.archives.keys()].filter((path) => /^[^/]+\/pkg\/sculpt\//.test(path));
  const [only, other] = new Set(paths.map((path) => partsOf(path).user));
  return only !== undefined && other === undefined ? only : USUAL_USER;
}

/** For the format depot-tar, the result is the system of Sculpt's depot.tar alone. */
export async function resolveSculpt(stored: ArchiveReader, target: string, options: SculptOptions): Promise<System> {
  // An empty list or `false` asks for nothing.
  const given = { ...options, display: options.display || undefined, net: options.net || undefined };
  refuseOptions(given, ['import', 'common', 'pkg', 'base', 'romStore', 'display', 'net'], 'the whole of Sculpt');
  const settings = parseSculptSettings(options.sculpt);
  const task = taskOf(options);
  const checkout = await openCheckout(options.genode);
  await requireScriptTools(checkout, task);
  const file = locate(target, checkout);
  // Refuses an absent file before anything is concluded from its name.
  await readTextFile(file);
  const reader = options.closure === undefined ? stored : await openClosure(stored, options.closure);
  const board = boardOf(file, options.board, reader);
  if (options.format === 'sculpt') requireUpdatable(board);
  const { user = userOf(reader), ingredients = [] } = options;
  // Only for the kernel and the arch: the checkout's recipes choose the versions.
  const choice = { board, kernel: options.kernel, arch: options.arch };
  const { kernel, arch } = findBaseSystem(reader, choice, { users: [user], archives: [] }, {});
  task.onNote?.(`making Sculpt for the kernel ${kernel} from the archives of ${user}`);
  const loose = (options.module ?? []).map((word) => /^([^=/]+)=/.exec(word)?.[1] ?? basename(word));

  const work = await mkdtemp(join(tmpdir(), 'depot-sculpt-'));
  const build = { checkout, board, kernel, arch, user, settings, work };
  const system = await assembleSculpt(reader, file, build, { ...task, ingredients, loose }).finally(() =>
    rm(work, { recursive: true, force: true }),
  );
  if (options.format !== 'depot-tar') return system;
  if (system.sculpt.depot) return system.sculpt.depot;
  throw usageError('with depot=omit, this release of Sculpt has no depot.tar');
}
