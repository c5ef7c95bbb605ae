// Why a board cannot run a test.
import { dependencyGraph } from '../../archive/graph.js';
import { pathOf } from '../../archive/lookup.js';
import { parseArchiveName, typeOf } from '../../archive/path.js';
import type { ArchiveReader } from '../../archive/reader.js';
import { FAULTING_PROGRAMS } from '../../genode/programs.js';
import { archOfBoard } from '../../resolve/boards.js';
import { optionFor, unservedRequirements } from '../../resolve/devices/requirements.js';
import type { RomMap, System } from '../../resolve/rom-map.js';
import { readRuntime } from '../../resolve/runtime.js';
import { isTest } from './criteria.js';

function lackOfKernel({ kernel, roms }: RomMap): string | undefined {
  const program = kernel === 'linux' && FAULTING_PROGRAMS.find((name) => Object.hasOwn(roms, name));
  return program ? `runs ${program}, but Linux does not pass page faults on to a component` : undefined;
}

export async function reasonToSkip(system: System): Promise<string | undefined> {
  const { map } = system;
  const [first, ...others] = await unservedRequirements(system);
  if (!first) return lackOfKernel(map);
  const all = [first, ...others];
  const names = new Set(all.map(({ service, label }) => (service === 'ROM' && label ? `the ROM "${label}"` : service)));
  const options = new Set(all.map(optionFor));
  const remedy = options.has(undefined)
    ? `the board ${map.board} does not provide`
    : `needs ${[...options].join(' and ')}`;
  return `requires ${[...names].join(', ')}, which ${remedy}`;
}

/** A pattern also matches pkgs that are no tests, and tests that are not built for the board. */
export async function reasonToPassOver(
  reader: ArchiveReader,
  word: string,
  board: string,
  asked: string | undefined,
): Promise<string | undefined> {
  const name = parseArchiveName(word);
  const path = pathOf(reader, name);
  const runtime = await readRuntime(reader, path);
  if (!runtime || !isTest(runtime)) return 'is no test: it does not say when it succeeds';
  const arch = archOfBoard(reader, { board, arch: asked ?? name.arch });
  const { missing } = await dependencyGraph(reader, [{ path, arch }], { binary: true });
  const unbuilt = missing.find((absent) => typeOf(absent.path) === 'bin');
  return unbuilt && `has no binaries for ${arch}: ${unbuilt.path} is not in ${reader.origin}`;
}
