// Finds the binaries of added drivers and servers.
import { archesOf } from '../archive/closure.js';
import { type ArchivePath, partsOf } from '../archive/path.js';
import { type Archive, type ArchiveReader, archiveAt, candidatesOf } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import { DepotError, type Detail } from '../errors/error.js';
import type { Task } from '../task/task.js';
import type { Server } from './added-server.js';
import { USUAL_USER } from './boards.js';
import { RomFinder } from './rom-lookup.js';
import { archivesOfSystem, type Rom, type System } from './rom-map.js';

/** A ROM, and the archive that should have it: `bin/x86_64/vfs` or `raw/keyboard`. */
type Need = readonly [label: string, archive: string];

/** Takes a ROM from the system itself, else from its closure, else from the newest archive in the store. */
export class ServerRoms {
  /** The system's ROMs with those that were taken. */
  readonly roms: Map<string, Rom>;
  /** The archives that they were taken from. */
  readonly archives: Archive[] = [];
  /** The owner of the base system, whose archives are preferred. */
  readonly user: string;
  readonly #readers: readonly ArchiveReader[];
  readonly #arch: string;
  readonly #task: Task;

  private constructor({ map }: System, readers: readonly ArchiveReader[], task: Task) {
    this.roms = new Map(Object.entries(map.roms));
    const paths = [map.roms['ld.lib.so']?.path, map.roms.init?.path];
    this.user = paths.map((path) => /^([^./][^/]*)\/bin\//.exec(path ?? '')?.[1]).find(Boolean) ?? USUAL_USER;
    this.#readers = readers;
    this.#arch = map.arch;
    this.#task = task;
  }

  static async of(system: System, stored: ArchiveReader, task: Task): Promise<ServerRoms> {
    return new ServerRoms(system, [await archivesOfSystem(system), stored], task);
  }

  /** The newest archive of that type and name, such as `pkg/wm`, and the reader that has it. */
  newest(archive: string, among = this.#readers): { reader: ArchiveReader; path: ArchivePath } | undefined {
    for (const reader of among) {
      const paths = newestFirst(
        candidatesOf(reader).filter((path) => path.startsWith(`${archive}/`, path.indexOf('/') + 1)),
      );
      const path = paths.find((candidate) => partsOf(candidate).user === this.user) ?? paths[0];
      if (path) return { reader, path };
    }
    return undefined;
  }

  /** Whether all ROMs of these servers can be had. */
  async has(...servers: readonly Server[]): Promise<boolean> {
    return (await this.#lacking(servers)).length === 0;
  }

  /**
   * `subject` leads the message that names what is absent: "the ROM store needs". `apis` are absent too, and are named
   * in the same message, so that one command gets all.
   */
  async take(servers: readonly Server[], subject: string, apis: readonly string[] = []): Promise<void> {
    const lacking = [...(await this.#lacking(servers)), ...apis.map((api): Need => [api, `api/${api}`])];
    if (lacking.length > 0) throw this.absence(subject, lacking);
    for (const need of this.#needs(servers)) {
      const found = await this.#find(need);
      if (!found) continue;
      this.roms.set(need[0], found.rom);
      if (this.archives.some(({ path }) => path === found.archive.path)) continue;
      this.archives.push(found.archive);
      this.#task.onNote?.(`using ${found.archive.path}`);
    }
  }

  absence(subject: string, lacking: readonly Need[]): DepotError {
    const reader = this.#readers.at(-1) as ArchiveReader;
    const isLocked = reader.origin === 'depot.lock';
    // A src in a project's packages is locked for each of its arches, and a driver may exist for only one.
    const wordFor = (archive: string): string =>
      isLocked && archesOf(reader).length > 1 ? archive : archive.replace(/^bin\/[^/]+/, 'src');
    const archives = [...new Set(lacking.map(([, archive]) => `${this.user}/${wordFor(archive)}`))];
    const labels = lacking.map(([label, archive]) => (archive.startsWith('api/') ? archive : `"${label}"`)).join(', ');
    const toProject = `add it to the project: depot install ${archives.join(' ')}`;
    const toStore = `add or fetch it with its binaries: depot fetch ${archives.join(' ')} --arch ${this.#arch}`;
    return new DepotError(
      'missing-archive',
      `${subject} ${labels} for ${this.#arch}, which is not in ${reader.origin}`,
      {
        details: archives.map((archive): Detail => ['package', archive]),
        hint: isLocked ? toProject : toStore,
      },
    );
  }

  /** What the servers need and the system lacks. */
  #needs(servers: readonly Server[]): Need[] {
    const all = servers.flatMap(({ binary, archive = binary, roms }) => Object.entries({ [binary]: archive, ...roms }));
    return [...new Map(all)]
      .filter(([label]) => !this.roms.has(label))
      .map(([label, archive]) => [label, archive.includes('/') ? archive : `bin/${this.#arch}/${archive}`]);
  }

  async #find([label, name]: Need): Promise<{ rom: Rom; archive: Archive } | undefined> {
    const found = this.newest(name);
    const rom = found && (await new RomFinder(found.reader, this.#arch).allRoms(found.path)).get(label);
    return rom && { rom, archive: archiveAt(found.reader, found.path) };
  }

  async #lacking(servers: readonly Server[]): Promise<Need[]> {
    const needs = this.#needs(servers);
    const found = await Promise.all(needs.map((need) => this.#find(need)));
    return needs.filter((_, index) => !found[index]);
  }
}
