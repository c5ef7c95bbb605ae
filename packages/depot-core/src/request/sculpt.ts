// From a .sculpt file and a Genode checkout to the whole of Sculpt OS.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { partsOf } from '../archive/path.js';
import { type ArchiveReader, candidatesOf } from '../archive/reader.js';
import { DepotError, usageError } from '../errors/error.js';
import { inTemporaryFolder } from '../host/temporary-folder.js';
import { readTextFile } from '../host/text-file.js';
import { inRepositories, openCheckout, type SculptCheckout } from '../image/sculpt/checkout.js';
import { requireScriptTools } from '../image/sculpt/run-tool.js';
import { parseSculptSettings } from '../image/sculpt/settings.js';
import { assembleSculpt } from '../image/sculpt/system.js';
import { requireUpdatable } from '../image/sculpt/update.js';
import { type BoardChoice, findBaseSystem, knownBoards, USUAL_USER } from '../resolve/boards.js';
import type { System } from '../resolve/rom-map.js';
import { openClosure } from '../resolve/selection.js';
import { taskOf } from '../task/task.js';
import { refuseOptions } from './options.js';
import type { TargetOptions } from './target.js';

export interface SculptOptions extends TargetOptions {
  readonly genode?: string | undefined;
  readonly format?: string | undefined;
  readonly sculpt?: readonly string[] | undefined;
  readonly romStore?: string | undefined;
}

/** A name without a folder is looked for in the working folder, and then in the checkout. */
function locate(target: string, checkout: SculptCheckout): string {
  if (existsSync(target) || target !== basename(target)) return target;
  return inRepositories(checkout, join('sculpt', target))[0] ?? target;
}

/** The board in a name such as default-pc.sculpt overrides the default board, kernel and arch. */
function machineOf(file: string, given: SculptOptions, settled: SculptOptions, reader: ArchiveReader): BoardChoice {
  const named = /-([^-]+)\.sculpt$/i.exec(basename(file))?.[1];
  const known = named !== undefined && knownBoards(reader).includes(named) ? named : undefined;
  if (given.board !== undefined && known !== undefined && given.board !== known) {
    throw new DepotError('wrong-board', `${file} is for the board ${known}, not for ${given.board}`, {
      hint: 'leave out --board: the name of the file implies it',
    });
  }
  const board = given.board ?? known ?? settled.board ?? named;
  if (board === undefined) {
    throw new DepotError('no-board', `the name of ${file} does not say which board it is for`, {
      hint: 'name it NAME-BOARD.sculpt, or add --board',
    });
  }
  const { kernel, arch } = board === settled.board ? settled : given;
  return { board, kernel, arch };
}

/** The user who has pkg/sculpt. If none or several have it, the default user of Genode's run tool. */
function userOf(reader: ArchiveReader): string {
  const paths = candidatesOf(reader).filter((path) => /^[^/]+\/pkg\/sculpt\//.test(path));
  const [only, other] = new Set(paths.map((path) => partsOf(path).user));
  return only !== undefined && other === undefined ? only : USUAL_USER;
}

/**
 * `given` are the user's own options, and `options` has the defaults too. For the format depot-tar, the result is the
 * system of Sculpt's depot.tar alone.
 */
export async function resolveSculpt(
  stored: ArchiveReader,
  target: string,
  given: SculptOptions,
  options: SculptOptions,
): Promise<System> {
  const asked = { ...options, display: options.display || undefined, net: options.net || undefined };
  refuseOptions(
    asked,
    ['import', 'common', 'pkg', 'base', 'romStore', 'display', 'atPointer', 'net', 'forward'],
    'the whole of Sculpt',
  );
  const settings = parseSculptSettings(options.sculpt);
  const task = taskOf(options);
  const checkout = await openCheckout(options.genode);
  await requireScriptTools(checkout, task);
  if (settings.depot === 'omit' && !checkout.script.includes('env(DEPOT)'))
    task.onWarning?.({ code: 'ignored-syntax', message: 'this release of Sculpt ignores depot=omit' });
  const file = locate(target, checkout);
  // Refuses an absent file before anything is concluded from its name.
  await readTextFile(file);
  const reader = options.closure === undefined ? stored : await openClosure(stored, options.closure);
  const machine = machineOf(file, given, options, reader);
  if (options.format === 'sculpt') requireUpdatable(machine.board);
  const { user = userOf(reader), ingredients = [], module = [] } = options;
  // The base archive is not chosen here, since the checkout's recipes decide all versions.
  const { board, kernel, arch } = findBaseSystem(reader, machine, { users: [user], archives: [] }, {});
  task.onNote?.(`making Sculpt for the kernel ${kernel} from the archives of ${user}`);

  const build = { checkout, board, kernel, arch, user, settings };
  const system = await inTemporaryFolder('sculpt', (work) =>
    assembleSculpt(reader, file, { ...build, work }, { ...task, ingredients, module }),
  );
  if (options.format !== 'depot-tar') return system;
  if (system.sculpt.depot) return system.sculpt.depot;
  throw usageError('with depot=omit, this release of Sculpt has no depot.tar');
}
