// Will it boot? This folder answers that by running a resolved system on paper, as init and the dynamic linker would.
//
// The entry points are `checkTarget` here and `checkForPublishing` in publishing.ts. Both turn their input into a
// `Subject` (roots.ts) and hand it to a `Checker`, which holds what several systems share. `checkSubject` in system.ts
// lists the steps: find every `Component`, load its code (linking.ts), and follow each `Request` for a session to its
// server (routing.ts). A request has a `Certainty`, which decides whether its failure is an error or a warning. Each
// fault becomes a `Problem` in `Findings`. What is known of Genode's own programs is in genode/.

import { typeOf } from '../archive/path.js';
import type { ArchiveReader } from '../archive/reader.js';
import { type ConfigNode, childOf, childrenOf, node } from '../config/node.js';
import { formatConfig } from '../config/syntax.js';
import type { Notice } from '../errors/error.js';
import { RomFinder } from '../resolve/rom-lookup.js';
import { archivesOfSystem, type System } from '../resolve/rom-map.js';
import type { Runtime } from '../resolve/runtime.js';
import type { ScenarioSystem } from '../resolve/scenario/resolve.js';
import { isEnabled, isSculptFile } from '../resolve/scenario/scenario.js';
import { type Task, taskOf } from '../task/task.js';
import { Checker, type CheckOptions, pathsOf } from './checker.js';
import type { Component } from './components.js';
import { filesTooLong, nameTooLong, pathTooLong } from './limits.js';
import { Findings, type Problem } from './problem.js';
import { asDeployment, asSubsystem, onCore } from './roots.js';
import { misreadBySculpt } from './saved-files.js';
import { faultsOfScenarioFiles } from './scenario-files.js';
import type { Routing } from './system.js';
import type { Unchecked } from './unchecked.js';
import { addSlips } from './validation/configs.js';

export interface Report {
  readonly problems: readonly Problem[];
  readonly unchecked: readonly Unchecked[];
  /** Absent if the target could not be resolved, or starts nothing. */
  readonly routing?: Routing | undefined;
}

/** The resolver's warnings that are dropped, because the check reports the same faults more exactly. */
const SUPERSEDED = ['unserved-requirement', 'stalled-child'];

const isTopChild = ({ parent }: Component): boolean => parent !== undefined && parent.owner.parent === undefined;

async function checkScenario(checker: Checker, system: ScenarioSystem, closure: ArchiveReader): Promise<Routing> {
  const { map, config, scenario, deployment } = system;
  const roms = new Map(Object.entries(map.roms));
  const start = map.board
    ? onCore(roms, config, map.kernel)
    : scenario.kind === 'init'
      ? asSubsystem(roms, config)
      : asDeployment(roms, config, scenario.managerServers);
  addSlips(checker.findings, await faultsOfScenarioFiles(system));
  const written = map.board ? roms.get('config') : undefined;
  const misread = written && (await checker.contents.misreading({ ...written, name: scenario.file }));
  if (misread) checker.findings.add('error', misread);
  const idle = [
    ...scenario.children.filter((child) => !isEnabled(child)).map(({ name }) => name),
    ...(map.stalled ?? []),
  ];
  for (const name of idle) checker.findings.skip('not-started', name);
  for (const stall of deployment.stalls) checker.findings.add('error', stall);
  const pkgs = [...new Set(deployment.pkgRoms.values())];
  for (const { pkg } of pkgs) await checker.readRuntime(closure, pkg);
  return checker.system({
    ...start,
    arch: map.arch,
    missing: new Set(map.missing),
    commonRules: new Set(childOf(scenario.config, 'common_routes')?.children.map(({ place }) => place)),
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
  const start = map.board ? onCore(roms, config, map.kernel) : asSubsystem(roms, module ? undefined : node('config'));
  return checker.system({
    ...start,
    arch,
    missing: new Set(missing),
    listed: pathsOf(runtime ? content : roms.values()),
    runtimeOf: (child) => (isTopChild(child) && child.name === started ? runtime?.node : undefined),
  });
}

async function checkLimits({ findings }: Checker, { map, storedRoms }: System, closure: ArchiveReader): Promise<void> {
  const notices: (Notice | undefined)[] = [];
  for (const path of closure.archives.keys()) {
    notices.push(pathTooLong(path), ...(typeOf(path) === 'pkg' ? await filesTooLong(closure, path) : []));
    if (typeOf(path) === 'pkg') notices.push(...(await misreadBySculpt(closure, path)));
  }
  for (const [name, { size, path = name }] of map.board ? Object.entries(map.roms) : []) {
    if (storedRoms?.has(name)) continue;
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

/** A deploy file runs under Sculpt OS unless it is to boot on a board by itself. A .sculpt file always does. */
async function asItRuns(system: System | ScenarioSystem, task: Task): Promise<System | ScenarioSystem> {
  if (!('scenario' in system) || (system.map.board && !isSculptFile(system.scenario.file))) return system;
  return (await system.underSculpt?.(task)) ?? system;
}

/** Checks what `resolve` gives. What that refuses, lacks or warns of is among the problems too. */
export async function checkTarget(
  archives: ArchiveReader,
  resolve: (task: Task) => Promise<System | ScenarioSystem>,
  options: CheckOptions = {},
): Promise<Report> {
  const findings = new Findings();
  const onWarning = (warning: Notice): void => {
    if (!SUPERSEDED.includes(warning.code)) findings.add('warning', warning);
  };
  const system = await resolve({ ...taskOf(options), onWarning })
    .then((resolved) => asItRuns(resolved, { signal: options.signal, onWarning }))
    .catch(findings.addRefusal);
  if (!system) return { problems: findings.list(), unchecked: [] };
  for (const problem of system.problems) findings.add('error', problem);

  const checker = new Checker({ ...archives, blocks: system.blocks }, findings, options);
  const inspect = async (): Promise<Routing | undefined> => {
    const closure = await archivesOfSystem(system);
    await checkLimits(checker, system, closure);
    return 'scenario' in system ? checkScenario(checker, system, closure) : checkPkg(checker, system, closure);
  };
  const routing = await inspect().catch(findings.addRefusal);
  return { problems: checker.problems(), unchecked: findings.unchecked(), routing };
}
