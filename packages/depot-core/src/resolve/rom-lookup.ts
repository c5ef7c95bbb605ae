// Finds a pkg's ROMs as Genode's depot_query does.

import { formatUrn } from '@eris-depot/eris/node';
import { listedBy } from '../archive/lists.js';
import { type ArchivePath, counterpart, typeOf } from '../archive/path.js';
import { type ArchiveReader, findFile } from '../archive/reader.js';
import { type Detail, formatPlace, type Notice } from '../errors/error.js';
import { appendTo, isFirstSight, memoized } from '../task/memo.js';
import type { Task } from '../task/task.js';
import { nearest } from '../text/nearest.js';
import type { LooseModules } from './loose-modules.js';
import type { Rom } from './rom-map.js';
import { type RomRequest, readRuntime } from './runtime.js';

/** For each file name, the bin and raw archives' files of that name, in the order in which the archives are listed. */
export type RomCandidates = ReadonlyMap<string, readonly Rom[]>;

export interface RomLookup extends RomRequest {
  /** The pkg in whose archives it was looked up. */
  readonly pkg: ArchivePath;
  readonly rom: Rom | undefined;
}

export interface FinderOptions extends Task {
  /** The user's own files, which take precedence over those of archives. */
  readonly modules?: LooseModules | undefined;
}

/** Keeps the last of each, since the last match wins. */
const lastOfEach = <T>(items: readonly T[]): T[] => [...new Set(items.toReversed())].reverse();

/** Looks up ROMs for one arch. Absent archives offer nothing. The pkgs must be known to have no cycle. */
export class RomFinder {
  readonly #reader: ArchiveReader;
  readonly #arch: string;
  readonly #task: Task;
  readonly #loose: LooseModules;
  readonly #warned = new Set<string>();

  constructor(reader: ArchiveReader, arch: string, options: FinderOptions = {}) {
    this.#reader = reader;
    this.#arch = arch;
    this.#task = options;
    this.#loose = options.modules ?? new Map();
  }

  readonly #listed = memoized(async (pkg: ArchivePath) => (await listedBy(this.#reader, pkg)).map(({ path }) => path));

  /** The bin and raw archives that an archive stands for, nested pkgs included. */
  readonly #holders: (path: ArchivePath) => Promise<ArchivePath[]> = memoized(async (path: ArchivePath) => {
    const holder = typeOf(path) === 'src' ? counterpart(path, 'bin', this.#arch) : path;
    if (!this.#reader.archives.has(holder)) return [];
    if (typeOf(holder) !== 'pkg') return ['bin', 'raw'].includes(typeOf(holder)) ? [holder] : [];
    return lastOfEach((await Promise.all((await this.#listed(holder)).map(this.#holders))).flat());
  });

  readonly #romsIn = memoized(async (archive: ArchivePath) => {
    const roms = new Map<string, Rom>();
    for (const name of (await this.#reader.files(archive)).keys()) {
      const file = name.includes('/') ? undefined : await findFile(this.#reader, archive, name);
      if (file) roms.set(name, { urn: formatUrn(file.capability), size: file.size, path: `${archive}/${name}` });
    }
    return roms;
  });

  async offerOf(...archives: readonly ArchivePath[]): Promise<RomCandidates> {
    const holders = lastOfEach((await Promise.all(archives.map(this.#holders))).flat());
    const offer = new Map<string, Rom[]>();
    for (const roms of await Promise.all(holders.map(this.#romsIn))) {
      for (const [name, rom] of roms) appendTo(offer, name, rom);
    }
    return offer;
  }

  /** The last archive's file, with a warning if it hides other bytes. */
  pick(offer: RomCandidates, name: string): Rom | undefined {
    if (this.#loose.has(name)) return this.#loose.get(name);
    const candidates = offer.get(name) ?? [];
    const winner = candidates.at(-1);
    const hidden = candidates.filter((rom) => rom.urn !== winner?.urn);
    if (winner?.path && hidden.length > 0 && isFirstSight(this.#warned, winner.path)) {
      this.#task.onWarning?.({
        code: 'shadowed-rom',
        message: `the ROM "${name}" is in several archives with different bytes; the last one wins`,
        details: [['taken', winner.path], ...hidden.map((rom): Detail => ['hidden', rom.path ?? rom.urn])],
        hint: 'to take another, list its archive last',
      });
    }
    return winner;
  }

  /** Every file that the archives offer, as Genode's `import_from_depot` takes them, and the loose modules. */
  async allRoms(...archives: readonly ArchivePath[]): Promise<Map<string, Rom>> {
    const offer = await this.offerOf(...archives);
    return new Map(
      [...offer.keys(), ...this.#loose.keys()].sort().map((name) => [name, this.pick(offer, name) as Rom]),
    );
  }

  /**
   * The ROMs of a pkg's own runtime, then those it inherits from the runtimes of the pkgs it lists. An inherited
   * ROM is looked up in the archives of the pkg that lists that runtime's pkg.
   */
  async lookUp(pkg: ArchivePath): Promise<RomLookup[]> {
    const lookups: RomLookup[] = [];
    const lookUpIn = async (scope: ArchivePath, owner: ArchivePath): Promise<void> => {
      const requests = (await readRuntime(this.#reader, owner))?.roms ?? [];
      const offer = requests.length > 0 ? await this.offerOf(scope) : new Map();
      for (const request of requests) {
        const rom = this.#loose.get(request.label) ?? this.pick(offer, request.name);
        lookups.push({ ...request, pkg: scope, rom });
      }
    };
    const visited = new Set<ArchivePath>();
    const inherit = async (scope: ArchivePath): Promise<void> => {
      if (!isFirstSight(visited, scope)) return;
      for (const path of await this.#listed(scope)) {
        if (typeOf(path) !== 'pkg' || !this.#reader.archives.has(path)) continue;
        await lookUpIn(scope, path);
        await inherit(path);
      }
    };
    await lookUpIn(pkg, pkg);
    await inherit(pkg);
    return lookups;
  }

  async describeMissing({ name, pkg, place }: Omit<RomLookup, 'rom' | 'label'>): Promise<Notice> {
    const offer = await this.offerOf(pkg);
    const similar = nearest(name, offer.keys()).map(
      (other): Detail => ['nearest', offer.get(other)?.at(-1)?.path ?? other],
    );
    return {
      code: 'missing-rom',
      message: `${pkg} needs the ROM "${name}", which none of its archives has`,
      details: place ? [['asked for in', formatPlace(place)], ...similar] : similar,
      hint: 'add the archive that has it to the pkg\'s "archives" file',
    };
  }
}
