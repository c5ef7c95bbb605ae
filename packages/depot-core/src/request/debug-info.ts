// Gives a running system's `DebugInfo`. The store is not held while a system runs, so each question opens it again.
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { type BlockSource, formatUrn } from '@eris-depot/eris/node';
import { filledFrom } from '../archive/generated.js';
import { type ArchivePath, counterpart, keyedByPath, parseArchivePath, typeOf } from '../archive/path.js';
import { type ArchiveReader, archiveReader, readerOfOne } from '../archive/reader.js';
import { childOf } from '../config/node.js';
import { LINKER } from '../genode/roms.js';
import type { Code, DebugInfo, Program } from '../image/run/debug/debug-info.js';
import { elfOfRom, readRom } from '../resolve/rom-content.js';
import type { Rom, System } from '../resolve/rom-map.js';
import type { Store } from '../store/store.js';
import { memoized } from '../task/memo.js';
import type { Task } from '../task/task.js';
import { type CompanionOptions, findCompanions } from './companions.js';
import { type StoreRef, withStore } from './store.js';

/** Genode's build system and Goa record each source as lying in this folder. */
const RECORDED_DEPOT = '/depot/';

function binArchiveOf({ path = '' }: Rom): ArchivePath | undefined {
  const archive = /^[^/]+\/bin\/[^/]+\/[^/]+\/[^/]+(?=\/)/.exec(path)?.[0];
  return archive === undefined ? undefined : parseArchivePath(archive);
}

/** The blocks of a store that is open again, and those that the system holds in memory. */
const blocksOf = (system: System, store: Store): BlockSource => ({
  get: async (references, signal) => filledFrom(system.blocks, references, await store.blocks.get(references), signal),
});

/** The two paths without the ending that they share. */
function foldersOf(recorded: string, actual: string): readonly [string, string] {
  const [from, to] = [recorded.split('/'), actual.split('/')];
  // The depot's folder and the four elements of an archive's path stay.
  while (from.length > 6 && from.at(-1) === to.at(-1)) {
    from.pop();
    to.pop();
  }
  return [from.join('/'), to.join('/')];
}

export function debugInfoOf(
  ref: StoreRef,
  system: System,
  reader: ArchiveReader,
  options: CompanionOptions,
): DebugInfo {
  const task: Task = { signal: options.signal };
  const using = <T>(work: (store: Store, blocks: BlockSource) => Promise<T>): Promise<T> =>
    withStore(ref, task, (store) => work(store, blocksOf(system, store)));
  const { roms, arch } = system.map;
  const isOwn = ({ module }: Code): boolean => {
    const bin = binArchiveOf(module);
    return bin !== undefined && reader.sourcePath?.(bin) !== undefined;
  };

  const codeNamed = memoized(async (name: string): Promise<Code | undefined> => {
    const rom = Object.hasOwn(roms, name) ? roms[name] : undefined;
    const elf = rom && (await using((_, blocks) => elfOfRom({ blocks }, rom)));
    return elf && { module: { ...rom, name }, elf };
  });

  const programs = memoized<void, Promise<Program[]>>(async () => {
    const { checkTarget } = await import('../check/check.js');
    const { routing } = await using((_, blocks) => {
      const booted = { ...system, blocks, underSculpt: undefined };
      const archives = archiveReader(reader.origin, new Map(), blocks);
      return checkTarget(archives, async () => booted, { ...task, onlyErrors: true });
    });
    const linker = await codeNamed(LINKER);
    return [...(routing?.running.values() ?? [])].flatMap(({ component, config, objects }) => {
      const [binary, ...libraries] = objects;
      if (!binary) return [];
      const label = component.path ? `init -> ${component.path}` : 'init';
      const preloads = childOf(config, 'ld') !== undefined;
      return { label, binary, libraries, linker, preloads, isOwn: objects.some(isOwn) };
    });
  });

  /** A binary names its debug file, and the tools take that from beside it only if the checksum agrees. */
  const symbolFile = ({ module }: Code, parent: string): Promise<string> =>
    using(async (store, blocks) => {
      const folder = join(parent, 'symbols', module.urn.slice(-16));
      const name = basename(module.path ?? 'program');
      const bytes = await readRom({ blocks }, module);
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, name), bytes);
      const bin = binArchiveOf(module);
      const [dbg] = bin ? await findCompanions(store, reader, [counterpart(bin, 'dbg', arch)], options) : [];
      const files = dbg ? [...(await readerOfOne(dbg, blocks).files(dbg.path))] : [];
      const linked = files.find(([path]) => path.endsWith('.debug') && bytes.includes(`${basename(path)}\0`));
      const [path, entry] = linked ?? files.find(([path]) => basename(path) === `${name}.debug`) ?? [];
      if (path === undefined || entry?.type !== 'file') return join(folder, name);
      const debug = join(folder, basename(path));
      writeFileSync(debug, await readRom({ blocks }, { urn: formatUrn(entry.capability), size: entry.size }));
      return linked ? join(folder, name) : debug;
    });

  const sourceFolders = (code: readonly Code[], parent: string): Promise<(readonly [string, string])[]> =>
    using(async (store, blocks) => {
      const { exportArchives } = await import('../store/export.js');
      const sources = [...new Set(code.flatMap(({ module }) => binArchiveOf(module) ?? []))].map((bin) =>
        counterpart(bin, 'src'),
      );
      const ownApis = [...reader.archives.keys()].filter((path) => typeOf(path) === 'api' && reader.sourcePath?.(path));
      await reader.make?.([...sources, ...ownApis]);
      const found = await findCompanions(store, reader, [...sources, ...ownApis], options);
      const archives = archiveReader('the store', keyedByPath(found), blocks);
      const own = new Map<string, string>();
      for (const { path } of found) {
        for (const file of (await archives.files(path)).keys()) {
          const recorded = `${RECORDED_DEPOT}${reader.sourcePath?.(path) ?? path}/${file}`;
          const actual = reader.sourceFile?.(recorded);
          if (actual) own.set(...foldersOf(recorded, actual));
        }
      }
      const depot = join(parent, 'depot');
      await exportArchives(archives, [...archives.archives.keys()], depot, task);
      // gdb takes the first rule that fits.
      return [...[...own].sort(([a], [b]) => b.length - a.length), [RECORDED_DEPOT.slice(0, -1), depot]];
    });

  const sourceFile = (recorded: string): string =>
    reader.sourceFile?.(recorded) ??
    (recorded.startsWith(RECORDED_DEPOT) ? recorded.slice(RECORDED_DEPOT.length) : recorded);
  return { arch, programs, codeNamed, symbolFile, sourceFile, sourceFolders };
}
