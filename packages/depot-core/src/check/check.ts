// Will it boot? Checks a pkg, a scenario or a ROM map, once it is resolved.

import { typeOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { type ConfigNode, childOf, childrenOf, node } from '../config/node.js';
import { formatConfig } from '../config/syntax.js';
import type { Notice } from '../errors/error.js';
import { RomFinder } from '../resolve/rom-lookup.js';
import { archivesOfSystem, type System } from '../resolve/rom-map.js';
import type { Runtime } from '../resolve/runtime.js';
import type { ScenarioSystem } from '../resolve/scenario/resolve.js';
import type { Task } from '../task/task.js';
import { Checker, pathsOf } from './checker.js';
import type { Component } from './components.js';
import { filesTooLong, nameTooLong, pathTooLong } from './limits.js';
import { Findings, type Problem } from './problem.js';
import { asDeployment, asSubsystem, onCore } from './roots.js';
import type { Routing } from './system.js';

export interface Report {
  readonly problems: readonly Problem[];
  /** Absent if the target could not be resolved, or starts nothing. */
  readonly routing?: Routing | undefined;
}

/** The resolver's guess at what the routes show for certain. */
const SUPERSEDED = 'unserved-requirement';

const isTopChild = ({ parent }: Component): boolean => parent !== undefined && parent.owner.parent === undefined;

async function checkScenario(checker: Checker, system: ScenarioSystem, closure: ArchiveReader): Promise<Routing> {
  const { map, config, scenario, deployment } = system;
  const roms = new Map(Object.entries(map.roms));
  const start = map.board ? onCore : scenario.kind === 'init' ? asSubsystem : asDeployment;
  for (const stall of deployment.stalls) checker.findings.add('error', stall);
  const pkgs = [...new Set(deployment.pkgRoms.values())];
  for (const { pkg } of pkgs) await checker.readRuntime(closure, pkg);
  return checker.system({
    ...start(roms, config),
    arch: map.arch,
    missing: new Set(map.missing),
    listed: pathsOf(pkgs.flatMap((own) => [...own.roms.values()])),
    runtimeOf: (child) => (isTopChild(child) ? deployment.pkgRoms.get(child.name)?.runtime?.node : undefined),
  });
}

/** The generated configuration, with the runtime's places in place of lines that the user has never seen. */
function withPlacesOf(runtime: Runtime, generated: ConfigNode): { config: ConfigNode; started: string | undefined } {
  const { place } = runtime.node;
  const own = childOf(runtime.node, 'config');
  const start = childrenOf(generated, 'start').at(-1);
  const isOwn = (part: ConfigNode): boolean =>
    own !== undefined &&
    part === childOf(start, 'config') &&
    formatConfig(part, runtime.syntax) === formatConfig(own, runtime.syntax);
  const moved = (part: ConfigNode): ConfigNode =>
    own && isOwn(part) ? own : { ...part, place, children: part.children.map(moved) };
  return { config: moved(generated), started: start?.attributes.name };
}

async function checkPkg(checker: Checker, { map, pkg }: System, closure: ArchiveReader): Promise<Routing | undefined> {
  const { arch, missing } = map;
  const roms = new Map(Object.entries(map.roms));
  const runtime = pkg && (await checker.readRuntime(closure, pkg));
  if (pkg && runtime && runtime.summary.binary === undefined) {
    checker.findings.add('warning', {
      code: 'not-checked',
      message: `${pkg} names no binary, so there is nothing to start`,
      place: runtime.node.place,
      hint: 'check a pkg that lists it',
    });
  }
  if (pkg && runtime && !map.board)
    return checker.pkg({ pkg, runtime, roms, missing }, arch, new RomFinder(closure, arch));

  const module = roms.get('config');
  const isGenerated = runtime && module && module.path === undefined;
  const { config, started } = isGenerated
    ? withPlacesOf(runtime, await checker.contents.config({ ...module, name: 'config' }))
    : { config: undefined, started: undefined };
  const content =
    pkg && runtime ? (await new RomFinder(closure, arch).lookUp(pkg)).flatMap(({ rom }) => rom ?? []) : [];
  const start = map.board ? onCore(roms, config) : asSubsystem(roms, module ? undefined : node('config'));
  return checker.system({
    ...start,
    arch,
    missing: new Set(missing),
    listed: pathsOf(runtime ? content : roms.values()),
    runtimeOf: (child) => (isTopChild(child) && child.name === started ? runtime?.node : undefined),
  });
}

async function checkLimits({ findings }: Checker, { map }: System, closure: ArchiveReader): Promise<void> {
  const notices: (Notice | undefined)[] = [];
  for (const path of closure.archives.keys()) {
    notices.push(pathTooLong(path), ...(typeOf(path) === 'pkg' ? await filesTooLong(closure, path) : []));
  }
  for (const [name, { size, path = name }] of map.board ? Object.entries(map.roms) : []) {
    notices.push(nameTooLong('boot module', name, { file: path }));
    if (size > 0) continue;
    const message = `${path} is empty, and core makes no ROM of an empty boot module`;
    notices.push({
      code: 'empty-rom',
      message,
      place: { file: path },
      hint: 'give it at least one byte, or leave it out',
    });
  }
  for (const notice of notices) if (notice) findings.add('warning', notice);
}

/** Checks what `resolve` gives. What that refuses, lacks or warns of is among the problems too. */
export async function checkTarget(
  archives: ArchiveReader,
  resolve: (task: Task) => Promise<System | ScenarioSystem>,
  options: Task = {},
): Promise<Report> {
  const findings = new Findings();
  const onWarning = (warning: Notice): void => {
    if (warning.code !== SUPERSEDED) findings.add('warning', warning);
  };
  const system = await resolve({ ...options, onWarning }).catch(findings.addRefusal);
  if (!system) return { problems: findings.list() };
  for (const problem of system.problems) findings.add('error', problem);

  const checker = new Checker({ ...archives, blocks: system.blocks }, findings, options);
  const inspect = async (): Promise<Routing | undefined> => {
    const closure = await archivesOfSystem(system);
    await checkLimits(checker, system, closure);
    return 'scenario' in system ? checkScenario(checker, system, closure) : checkPkg(checker, system, closure);
  };
  const routing = await inspect().catch(findings.addRefusal);
  return { problems: checker.problems(), routing };
}
