// Resolves a scenario into a ROM map for each child and, for a board, into one system that boots.

import { writeClosure } from '../../archive/closure.js';
import { generatedOver } from '../../archive/generated.js';
import { describeMissing } from '../../archive/graph.js';
import { pathOf, presentPathOf } from '../../archive/lookup.js';
import type { ArchivePath } from '../../archive/path.js';
import type { ArchiveReader } from '../../archive/reader.js';
import type { ConfigNode, Syntax } from '../../config/node.js';
import { formatConfig } from '../../config/syntax.js';
import { DepotError, type Notice, refuseIfAny } from '../../errors/error.js';
import { BASE_ROMS, LINKER } from '../../genode/roms.js';
import { type Task, taskOf } from '../../task/task.js';
import { baseRoms } from '../boot.js';
import { oneArch } from '../one-arch.js';
import type { ResolveOptions } from '../pkg.js';
import { RomFinder } from '../rom-lookup.js';
import type { RomMap, System } from '../rom-map.js';
import { archivesOf, selectNamed } from '../selection.js';
import { type ChildMap, childMap } from './children.js';
import { type Deployment, deploy } from './deployment.js';
import { withManager } from './manager.js';
import { absentBinaries, modulesByPath, modulesOnCore, withBase } from './modules.js';
import { importNames, pkgName } from './references.js';
import { isEnabled, type Reference, type Scenario } from './scenario.js';

export interface ScenarioMap extends RomMap {
  /** By name. An init configuration has none: its children share `roms`. */
  readonly children?: Readonly<Record<string, ChildMap>> | undefined;
  readonly stalled?: readonly string[] | undefined;
}

export interface ScenarioSystem extends System {
  readonly map: ScenarioMap;
  readonly scenario: Scenario;
  readonly deployment: Deployment;
  /** The tree of the ROM "config", whose nodes still have their places in the user's files. */
  readonly config: ConfigNode;
  readonly syntax: Syntax;
  /** Resolves a deploy or .sculpt file again as Sculpt OS runs it: with its manager, and so without a board. */
  underSculpt?(task: Task): Promise<ScenarioSystem>;
}

export interface ScenarioResolveOptions extends Omit<ResolveOptions, 'pkg'> {
  /** Whose archives short names mean. */
  readonly user?: string | undefined;
}

const NO_BOARD = { board: undefined, kernel: undefined, base: undefined };

/** An absent pkg is thrown. Missing binaries and ROMs are in `problems`. */
export async function resolveScenario(
  reader: ArchiveReader,
  scenario: Scenario,
  options: ScenarioResolveOptions = {},
): Promise<ScenarioSystem> {
  const { board } = options;
  const written = board === undefined ? scenario.config.attributes.arch : undefined;
  const arch = oneArch(reader, scenario.file, { arch: options.arch ?? written, board, mayImply: true });
  const { pkgs, imports } = findArchives(reader, scenario, arch, options);
  const wanted = [...pkgs.values(), ...imports].map((path) => ({ path }));
  const selection = await selectNamed({ reader, wanted }, { ...options, arches: [arch], binary: true });
  const { baseSystem } = selection;

  const finder = new RomFinder(reader, arch, options);
  const deployment = await deploy(scenario, pkgs, reader, finder, options);
  const base = baseSystem && (await baseRoms(baseSystem, finder));
  const present = withBase(await finder.allRoms(...imports), base?.roms ?? new Map(), options);
  present.delete('config');
  const handWritten = scenario.kind === 'init';
  const syntax = base ? bootSyntax(scenario, deployment) : scenario.syntax;
  const modules =
    base && !handWritten ? modulesOnCore(deployment, present, syntax) : modulesByPath(deployment, present);

  const environment = new Set(base || present.has(LINKER) ? [] : [LINKER]);
  const missing = new Map<string, Notice>(base?.missing);
  for (const [name, problem] of absentBinaries(modules)) {
    if (!base && (!handWritten || BASE_ROMS.includes(name))) environment.add(name);
    else if (!missing.has(name)) missing.set(name, problem);
  }
  const lacking = [...new Set(deployment.pkgRoms.values())].flatMap((own) => [...own.missing]);

  const generated = generatedOver(reader.blocks);
  const config = await generated.rom(handWritten ? asWritten(scenario) : formatConfig(modules.init, syntax));
  const closure = await writeClosure(archivesOf(selection), generated);
  const children = scenario.children
    .filter(isEnabled)
    .map((child) => [child.name, childMap(child, deployment, present, arch, options)] as const);
  return {
    map: {
      arch,
      ...(baseSystem && { board: baseSystem.board, kernel: baseSystem.kernel, closure }),
      ...(!handWritten && {
        children: Object.fromEntries(children),
        stalled: deployment.stalls.map(({ child }) => child),
      }),
      roms: Object.fromEntries([...modules.roms, ['config', config]]),
      environment: [...environment],
      missing: [...new Set([...missing.keys(), ...lacking.map(([name]) => name)])],
    },
    closure,
    blocks: generated,
    generated: [...generated.urns, ...(baseSystem ? [closure] : [])],
    problems: [
      ...selection.missing.map((absent) => describeMissing(reader, absent)),
      ...missing.values(),
      ...lacking.map(([, problem]) => problem),
    ],
    scenario,
    deployment,
    config: modules.init,
    syntax,
    ...(!handWritten && {
      underSculpt: (task) =>
        resolveScenario(reader, withManager(scenario), { ...options, ...NO_BOARD, ...taskOf(task), arch }),
    }),
  };
}

/** The pkg of each enabled child, and the imported archives. All that are absent are reported at once. */
function findArchives(
  reader: ArchiveReader,
  scenario: Scenario,
  arch: string,
  options: ScenarioResolveOptions,
): { pkgs: Map<string, ArchivePath>; imports: ArchivePath[] } {
  const names = { reader, user: options.user };
  const problems: Notice[] = [];
  const attempt = ({ place }: Reference, find: () => ArchivePath): ArchivePath[] => {
    try {
      return [find()];
    } catch (error) {
      if (!(error instanceof DepotError)) throw error;
      problems.push({ ...error, message: error.message, place: error.place ?? place });
      return [];
    }
  };
  const pkgs = new Map<string, ArchivePath>();
  for (const { name, pkg } of scenario.children.filter(isEnabled)) {
    const [path] = pkg ? attempt(pkg, () => presentPathOf(reader, pkgName(pkg, names), options)) : [];
    if (path) pkgs.set(name, path);
  }
  const imports = importNames(scenario, names).flatMap(({ name, reference }) =>
    attempt(reference, () => pathOf(reader, name, options, arch)),
  );
  refuseIfAny(problems);
  return { pkgs, imports };
}

/** Releases whose runtimes are all XML take HID for an empty document. */
function bootSyntax({ syntax }: Scenario, { pkgRoms }: Deployment): Syntax {
  const runtimes = [...pkgRoms.values()].map(({ runtime }) => runtime?.syntax);
  return runtimes.length > 0 && !runtimes.includes('hid') ? 'xml' : syntax;
}

/** Genode's HID parser takes neither the leading blank lines nor the trailing tabs that ours forgives. */
function asWritten({ text, syntax, config }: Scenario): string {
  return syntax === 'hid' && /^\s|\t/.test(text) ? formatConfig(config, syntax) : text;
}
