// What the checks of one or many systems share: the findings, the files that were read, and the linkers at hand.
import { type ArchivePath, partsOf } from '../archive/path.js';
import { type ArchiveReader, candidatesOf } from '../archive/reader.js';
import { newestFirst } from '../archive/version.js';
import type { Elf } from '../elf/elf.js';
import type { Detail } from '../errors/error.js';
import { LINKER } from '../genode/roms.js';
import { RomFinder } from '../resolve/rom-lookup.js';
import type { Rom } from '../resolve/rom-map.js';
import { type Runtime, readRuntime, requirementsOf } from '../resolve/runtime.js';
import { memoized } from '../task/memo.js';
import type { Task } from '../task/task.js';
import { Contents } from './contents.js';
import { nameTooLong } from './limits.js';
import { type Findings, type Problem, unlessRefused } from './problem.js';
import { asPkg } from './roots.js';
import { isNamedAsConfig, isSmallRawFile } from './saved-files.js';
import type { Subject } from './subject.js';
import { checkSubject, type Routing } from './system.js';
import { addSlips } from './validation/configs.js';
import { slipsInDeployed } from './validation/formats.js';
import { Schemas } from './validation/schemas.js';

/** How many of the newest base archives are asked what their linker defines. */
const SPARE_LINKERS = 4;

export const pathsOf = (roms: Iterable<Rom>): Set<string> => new Set([...roms].flatMap(({ path }) => path ?? []));

export interface CheckOptions extends Task {
  /** A Genode checkout, for the schemas that an archive lacks. */
  readonly genode?: string | undefined;
  /** Leaves out the schemas, which take time and give only warnings. */
  readonly onlyErrors?: boolean | undefined;
}

interface RunnablePkg {
  readonly pkg: ArchivePath;
  readonly runtime: Runtime;
  readonly roms: ReadonlyMap<string, Rom>;
  readonly missing: Iterable<string>;
}

export class Checker {
  readonly findings: Findings;
  readonly contents: Contents;
  /** The caller's task, with its warnings led into the findings. */
  readonly task: Task;
  readonly #archives: ArchiveReader;
  readonly #schemas: Schemas | undefined;
  readonly #notElf = new Set<string>();
  readonly #linkers = memoized((arch: string) => this.#findLinkers(arch));

  /** `archives` is searched for base archives. Its blocks have to hold every ROM that is checked. */
  constructor(archives: ArchiveReader, findings: Findings, task: CheckOptions) {
    this.findings = findings;
    this.task = { ...task, onWarning: (warning) => findings.add('warning', warning) };
    this.contents = new Contents(archives.blocks, this.task);
    this.#archives = archives;
    this.#schemas = task.onlyErrors ? undefined : new Schemas(archives, task.genode, task.signal);
  }

  async system(subject: Omit<Subject, 'spareLinkers'>): Promise<Routing> {
    const { contents, findings } = this;
    for (const [name, rom] of subject.outside.roms) {
      if (!rom.path || !subject.listed.has(rom.path)) continue;
      const isConfig = isNamedAsConfig(rom.path);
      if (!isConfig && !isSmallRawFile(rom)) continue;
      const misread = await contents.misreading({ ...rom, name }, isConfig).catch(unlessRefused);
      if (misread) findings.add('warning', misread);
    }
    const spareLinkers = (): Promise<Elf[]> => this.#linkers(subject.arch);
    return checkSubject(
      { ...subject, spareLinkers },
      { contents, findings, schemas: this.#schemas, notElf: this.#notElf },
    );
  }

  /** A pkg with a runtime, wherever it may be deployed. */
  async pkg(
    { pkg, runtime, roms, missing }: RunnablePkg,
    arch: string,
    finder: RomFinder,
  ): Promise<Routing | undefined> {
    const { binary, config } = runtime.summary;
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

  /** A pkg's runtime. What Genode would pass over or cut off in it is added to the findings. */
  async readRuntime(reader: ArchiveReader, pkg: ArchivePath): Promise<Runtime | undefined> {
    const runtime = await readRuntime(reader, pkg, this.task);
    if (runtime) addSlips(this.findings, slipsInDeployed(runtime.node));
    for (const { name, label, place } of runtime?.roms ?? []) {
      const long = nameTooLong('ROM', name, place) ?? nameTooLong('ROM', label, place);
      if (long) this.findings.add('error', long);
    }
    return runtime;
  }

  problems(): Problem[] {
    const [first, ...others] = this.#notElf;
    for (const file of this.#notElf) this.findings.skip('not-elf', file);
    if (first !== undefined) {
      const subject =
        others.length > 0 ? `${first} and ${others.length} more are not ELF files` : `${first} is not an ELF file`;
      this.findings.add('warning', {
        code: 'not-elf',
        message: `${subject}, so libraries and symbols are not checked`,
        place: { file: first },
        details: others.slice(0, 5).map((file): Detail => ['also', file]),
        hint: 'Genode can run and load only ELF files: build the archive, unless this file is only a placeholder',
      });
    }
    return this.findings.list();
  }

  async #findLinkers(arch: string): Promise<Elf[]> {
    const isBase = (path: ArchivePath): boolean =>
      partsOf(path).type === 'bin' && partsOf(path).arch === arch && partsOf(path).name.startsWith('base-');
    const finder = new RomFinder(this.#archives, arch);
    const linkers: Elf[] = [];
    for (const base of newestFirst(candidatesOf(this.#archives).filter(isBase))) {
      const rom = (await finder.allRoms(base)).get(LINKER);
      // A damaged linker is a problem of the systems that boot with it.
      const elf = rom && (await this.contents.elf({ ...rom, name: LINKER }).catch(unlessRefused));
      if (elf && linkers.push(elf) === SPARE_LINKERS) break;
    }
    return linkers;
  }
}
