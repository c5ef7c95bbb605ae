// Serves sculpt.run's requests for archives from the store.
import { existsSync, mkdtempSync, renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { writeClosure } from '../../archive/closure.js';
import type { Generated } from '../../archive/generated.js';
import { dependencyGraph, describeMissing } from '../../archive/graph.js';
import { pathOf } from '../../archive/lookup.js';
import { type ArchivePath, counterpart, formatArchiveName, parseArchiveName, partsOf } from '../../archive/path.js';
import { type Archive, type ArchiveReader, archiveAt } from '../../archive/reader.js';
import { FIXED_TIME } from '../../archive/tar.js';
import { codeOf, DepotError, type Place, refuseIfAny, retold } from '../../errors/error.js';
import { requireRoom } from '../../host/files.js';
import { requirePlainLabels, totalSize } from '../../resolve/boot-modules.js';
import type { LooseModules } from '../../resolve/loose-modules.js';
import { RomFinder } from '../../resolve/rom-lookup.js';
import type { Rom, System } from '../../resolve/rom-map.js';
import type { Task } from '../../task/task.js';
import { planDepotTar } from '../depot-tar.js';
import { writeModules } from '../modules.js';
import { modulesOfTarget } from './build-targets.js';
import { recipeVersion } from './checkout.js';
import type { SculptBuild } from './run-tool.js';
import { isDate } from './settings.js';

/** It is held in memory, and core's table of boot modules reaches no further. */
const LARGEST_TAR = 2 ** 31;

export class SculptArchives {
  /** All that the system is made of so far. */
  readonly used = new Map<ArchivePath, Archive>();
  /** The boot modules that came from archives, by label. The script may have replaced some since. */
  readonly imported = new Map<string, Rom>();
  /** By `type/name`: the script asks for versions without saying whose. */
  readonly #versions = new Map<string, string>();
  readonly #reader: ArchiveReader;
  readonly #blocks: Generated;
  readonly #build: SculptBuild;
  readonly #places: ReadonlyMap<string, Place>;
  readonly #task: Task;

  constructor(
    reader: ArchiveReader,
    blocks: Generated,
    build: SculptBuild,
    places: ReadonlyMap<string, Place>,
    task: Task,
  ) {
    this.#reader = reader;
    this.#blocks = blocks;
    this.#build = build;
    this.#places = places;
    this.#task = task;
  }

  /** The version of the checkout's recipe, as in the run tool. If that has none, the newest version in the store. */
  async version(type: string, name: string, user = this.#build.user): Promise<string> {
    const parsed = parseArchiveName(`${user}/${type}/${name}`);
    const version =
      this.#versions.get(`${type}/${name}`) ??
      (await recipeVersion(this.#build.checkout, type, name)) ??
      basename(pathOf(this.#reader, parsed, this.#task, this.#build.arch));
    this.#versions.set(`${type}/${name}`, version);
    return version;
  }

  /** The script has put the user, and perhaps the type, in front of what was written. */
  #placeOf(word: string): Place | undefined {
    return [0, 1, 2].map((added) => this.#places.get(word.split('/').slice(added).join('/'))).find(Boolean);
  }

  async #pathOf(word: string): Promise<ArchivePath> {
    const place = this.#placeOf(word);
    const name = parseArchiveName(word, place);
    if (!['pkg', 'src', 'raw'].includes(name.type)) {
      const hint = 'name a pkg, src or raw archive';
      throw new DepotError('bad-scenario', `Sculpt cannot take in ${word}`, { place, hint });
    }
    try {
      const version = name.version ?? (await this.version(name.type, name.name, name.user));
      return pathOf(this.#reader, parseArchiveName(formatArchiveName({ ...name, version }), place));
    } catch (error) {
      if (!(error instanceof DepotError) || error.place) throw error;
      throw retold(error, { place });
    }
  }

  /** The archives that `words` name, and all the pkg, raw and bin archives that they stand for. */
  async collect(words: readonly string[]): Promise<{ roots: ArchivePath[]; all: Archive[] }> {
    const { arch } = this.#build;
    const roots: ArchivePath[] = [];
    for (const word of words) roots.push(await this.#pathOf(word));
    const wanted = roots.map((path) => ({ path, arch }));
    const graph = await dependencyGraph(this.#reader, wanted, { binary: true });
    const binaryOf = (path: ArchivePath): ArchivePath =>
      partsOf(path).type === 'src' ? counterpart(path, 'bin', arch) : path;
    const absent = new Set(graph.missing.map(({ path, neededBy }) => neededBy ?? path));
    refuseIfAny(
      graph.missing.map((missing) => ({
        ...describeMissing(this.#reader, missing),
        place: this.#placeOf(words[roots.map(binaryOf).indexOf(missing.path)] ?? ''),
        hint: `add or fetch it, as by: depot fetch --arch ${arch} --binary ${[...absent].join(' ')}`,
      })),
    );
    await this.#reader.make?.(graph.archives);
    const all = graph.archives.map((path) => archiveAt(this.#reader, path));
    for (const archive of all) this.used.set(archive.path, archive);
    return { roots, all };
  }

  /** Writes the files of the archives into `folder`. As in the run tool, the last of a name wins and `.*` is left out. */
  async import(
    folder: string,
    words: readonly string[],
    takes = (label: string) => !label.startsWith('.'),
  ): Promise<void> {
    const { roots } = await this.collect(words);
    const roms = await new RomFinder(this.#reader, this.#build.arch, this.#task).allRoms(...roots);
    const modules = [...roms].flatMap(([label, rom]) => (takes(label) ? { ...rom, label } : []));
    requirePlainLabels(modules);
    requireRoom(folder, totalSize(modules));
    const fresh = join(mkdtempSync(join(this.#build.work, 'import-')), 'roms');
    await writeModules(modules, this.#blocks, fresh, this.#task);
    for (const { label, ...rom } of modules) {
      renameSync(join(fresh, label), join(folder, label));
      this.imported.set(label, rom);
    }
  }

  /** A system that has only these archives and no ROMs, from which the format depot-tar makes Sculpt's depot.tar. */
  async depotOf(words: readonly string[]): Promise<System> {
    const closure = await writeClosure((await this.collect(words)).all, this.#blocks);
    const map = { arch: this.#build.arch, roms: {}, environment: [], missing: [] };
    return { map, closure, blocks: this.#blocks, generated: [], problems: [] };
  }

  async writeTar(file: string, depot: System): Promise<void> {
    const plan = await planDepotTar(depot, this.#task);
    if (plan.bytes > LARGEST_TAR) {
      throw new DepotError(
        'sculpt-too-large',
        `depot.tar would have ${plan.bytes} bytes, and may have ${LARGEST_TAR}`,
        {
          hint: 'name fewer presets, or add --sculpt depot=omit and let Sculpt download its packages',
        },
      );
    }
    requireRoom(file, plan.bytes);
    await plan.write(file, this.#build.work);
  }

  /** Nothing is compiled. Each module of a target such as `server/lx_fs` is a loose one, or comes from an archive. */
  async provideTarget(folder: string, target: string, loose: LooseModules): Promise<void> {
    for (const label of await modulesOfTarget(target, this.#build))
      if (!loose.has(label)) await this.#importModule(folder, target, label);
  }

  /** Unless the module is there already, it comes from the archive that is named after it or after the target. */
  async #importModule(folder: string, target: string, label: string): Promise<void> {
    const name = label.replace(/\.lib\.so$/, '');
    const place = this.#places.get(target);
    const hint = `compile it, and add --module ${label}=FILE`;
    const lacks = (file: string): boolean => !existsSync(join(folder, file));
    for (const archive of new Set([name, basename(target)])) {
      if (!lacks(label)) break;
      // What compiling would give: the binary and its libraries, and no schemas.
      const takes = (file: string): boolean => (file === label || file.endsWith('.lib.so')) && lacks(file);
      await this.import(folder, [`${this.#build.user}/src/${archive}`], takes).catch((error: unknown) => {
        if (codeOf(error) !== 'missing-archive') throw error;
      });
    }
    const origin = this.imported.get(label)?.path;
    if (origin === undefined) {
      const message = `${target} is to be compiled, and no archive src/${name} in ${this.#reader.origin} has "${label}"`;
      throw new DepotError('missing-rom', message, { place, hint });
    }
    const message = `${target} is not compiled; the system has ${origin}`;
    this.#task.onWarning?.({ code: 'not-compiled', message, place, hint: `to use your own, ${hint}` });
  }

  /** The latest date with which the version of an archive starts. */
  newestDate(): string {
    const dates = [...this.used.keys()].map((path) => basename(path).slice(0, 10)).filter(isDate);
    return dates.sort().at(-1) ?? new Date(FIXED_TIME * 1000).toISOString().slice(0, 10);
  }
}
