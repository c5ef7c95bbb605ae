// What the checks of one or many systems share: the findings, the files that were read, and the linkers at hand.
import { formatUrn } from '@eris-depot/eris/node';
import { type ArchivePath, partsOf } from '../archive/path.js';
import { type ArchiveReader, findFile } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import type { Elf } from '../elf/elf.js';
import type { Detail } from '../errors.js';
import { LINKER } from '../resolve/pkg-roms.js';
import type { RomFinder } from '../resolve/rom-lookup.js';
import type { Rom } from '../resolve/rom-map.js';
import { type Runtime, requirementsOf } from '../resolve/runtime.js';
import type { Task } from '../task.js';
import { Contents } from './contents.js';
import { nameTooLong } from './limits.js';
import type { Findings, Problem } from './problem.js';
import { asPkg } from './roots.js';
import type { Subject } from './subject.js';
import { checkSystem, type Routing } from './system.js';

/** How many of the newest base archives are asked what their linker defines. */
const SPARE_LINKERS = 4;

export const pathsOf = (roms: Iterable<Rom>): Set<string> => new Set([...roms].flatMap(({ path }) => path ?? []));

export class Checker {
  readonly findings: Findings;
  readonly contents: Contents;
  /** The caller's task, with its warnings led into the findings. */
  readonly task: Task;
  readonly #archives: ArchiveReader;
  readonly #standIns = new Set<string>();
  readonly #linkers = new Map<string, Promise<Elf[]>>();

  /** `archives` is searched for base archives. Its blocks have to hold every ROM that is checked. */
  constructor(archives: ArchiveReader, findings: Findings, task: Task) {
    this.findings = findings;
    this.task = { ...task, onWarning: (warning) => findings.add('warning', warning) };
    this.contents = new Contents(archives.blocks, this.task);
    this.#archives = archives;
  }

  system(subject: Omit<Subject, 'spareLinkers'>): Promise<Routing> {
    const { contents, findings } = this;
    const spareLinkers = (): Promise<Elf[]> => {
      const linkers = this.#linkers.get(subject.arch) ?? this.#findLinkers(subject.arch);
      this.#linkers.set(subject.arch, linkers);
      return linkers;
    };
    return checkSystem({ ...subject, spareLinkers }, { contents, findings, standIns: this.#standIns });
  }

  /** A pkg with a runtime, wherever it may be deployed. */
  async pkg(
    {
      pkg,
      runtime,
      roms,
      missing,
    }: { pkg: ArchivePath; runtime: Runtime; roms: ReadonlyMap<string, Rom>; missing: Iterable<string> },
    arch: string,
    finder: RomFinder,
  ): Promise<Routing | undefined> {
    const { binary, config } = runtime.summary;
    this.contentNames(runtime);
    // Such a runtime only hands its content on to the pkgs that list it.
    if (binary === undefined) return undefined;
    const offer = await finder.offerOf(pkg);
    const content = new Map(roms);
    const absent = new Set(missing);
    const isRequired = requirementsOf(runtime.node).some(
      ({ service, label }) => service === 'ROM' && label === 'config',
    );
    for (const name of config === undefined || isRequired ? [binary] : [binary, config]) {
      if (content.has(name) || absent.has(name) || name === 'init') continue;
      const { place } = runtime.node;
      const rom = finder.pick(offer, name);
      if (rom) {
        content.set(name, rom);
        const message = `"${name}" is not in the runtime's content, so the pkg runs in an image but not under Sculpt OS`;
        this.findings.add('warning', { code: 'unlisted-rom', message, place, hint: 'list it in "content"' });
      } else {
        absent.add(name);
        this.findings.add('error', await finder.describeMissing({ name, pkg, place }));
      }
    }
    if (config !== undefined && absent.has(config)) absent.add('config');
    const start = asPkg(partsOf(pkg).name, runtime, content, config === undefined ? undefined : content.get(config));
    const runtimeOf: Subject['runtimeOf'] = (component) => (component === start.root ? runtime.node : undefined);
    return this.system({ ...start, arch, missing: absent, listed: pathsOf(roms.values()), runtimeOf });
  }

  contentNames(runtime: Runtime): void {
    for (const { name, label, place } of runtime.roms) {
      const long = nameTooLong('ROM', name, place) ?? nameTooLong('ROM', label, place);
      if (long) this.findings.add('error', long);
    }
  }

  problems(): Problem[] {
    const [first, ...others] = this.#standIns;
    if (first !== undefined) {
      const subject =
        others.length > 0 ? `${first} and ${others.length} more are not ELF files` : `${first} is not an ELF file`;
      this.findings.add('warning', {
        code: 'not-elf',
        message: `${subject}, so libraries and symbols are not checked`,
        place: { file: first },
        details: others.slice(0, 5).map((file): Detail => ['also', file]),
        hint: 'Genode can run and load only ELF files: build the archive, unless this is a stand-in',
      });
    }
    return this.findings.list();
  }

  async #findLinkers(arch: string): Promise<Elf[]> {
    const isBase = (path: ArchivePath): boolean =>
      partsOf(path).type === 'bin' && partsOf(path).arch === arch && partsOf(path).name.startsWith('base-');
    const linkers: Elf[] = [];
    for (const base of newestFirst([...this.#archives.archives.keys()].filter(isBase))) {
      const file = await findFile(this.#archives, base, LINKER);
      const module = file && {
        name: LINKER,
        path: `${base}/${LINKER}`,
        urn: formatUrn(file.capability),
        size: file.size,
      };
      // A damaged linker is a problem of the systems that boot with it.
      const elf = module && (await this.contents.elf(module).catch(() => undefined));
      if (elf && linkers.push(elf) === SPARE_LINKERS) break;
    }
    return linkers;
  }
}
