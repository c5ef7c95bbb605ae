// The one set of ROMs that the init of a scenario finds at its parent.
import { lastElement, rewritten, ruleMatches } from '../../config/labels.js';
import { type ConfigNode, childOf, childrenOf, type Syntax } from '../../config/node.js';
import type { Notice } from '../../errors/error.js';
import type { Task } from '../../task/task.js';
import { nearest } from '../../text/nearest.js';
import type { Rom } from '../rom-map.js';
import { initOnCore } from './boot-init.js';
import type { Deployment } from './deployment.js';
import { flatLabels } from './flat-labels.js';

export interface Modules {
  readonly init: ConfigNode;
  readonly roms: ReadonlyMap<string, Rom>;
}

/** The imported files, and those of the base system, which no import may replace. */
export function withBase(
  imported: ReadonlyMap<string, Rom>,
  base: ReadonlyMap<string, Rom>,
  task: Task,
): Map<string, Rom> {
  for (const [name, { urn, path }] of base) {
    const other = imported.get(name);
    if (!other || other.urn === urn) continue;
    task.onWarning?.({
      code: 'shadowed-rom',
      message: `${other.path} is imported, but the system boots with ${path}`,
      hint: 'to boot with the other, name its archive with --base',
    });
  }
  return new Map([...imported, ...base]);
}

function depotRoms({ init, blueprints }: Deployment): (Rom & { name: string; path: string })[] {
  return childrenOf(init, 'start')
    .flatMap(({ attributes }) => blueprints.get(attributes.name ?? '')?.roms ?? [])
    .flatMap(({ name, rom }) => (rom?.path ? { ...rom, name, path: rom.path } : []));
}

/** As under Sculpt, where the label of a pkg's ROM is its path in the depot. */
export function modulesByPath(deployment: Deployment, present: ReadonlyMap<string, Rom>): Modules {
  const roms = depotRoms(deployment).map(({ urn, size, path }) => [path, { urn, size, path }] as const);
  return { init: deployment.init, roms: new Map([...present, ...roms]) };
}

/** As boot modules of a bare base system. */
export function modulesOnCore(deployment: Deployment, present: ReadonlyMap<string, Rom>, syntax: Syntax): Modules {
  const wanted = depotRoms(deployment);
  const labelOf = flatLabels(wanted, new Map([...present].map(([name, { urn }]) => [name, urn])));
  const roms = new Map(present);
  for (const { name, ...rom } of wanted) {
    const label = labelOf({ name, urn: rom.urn });
    if (!roms.has(label)) roms.set(label, rom);
  }
  const modules = new Map(wanted.map((rom) => [rom.path, labelOf(rom)]));
  return { init: initOnCore(deployment.init, { syntax, modules, hasTimer: present.has('timer') }), roms };
}

/** The ROM that init asks its parent for in order to start a child, if that is where the request leads. */
function binaryModuleOf(start: ConfigNode, init: ConfigNode): string | undefined {
  const { name = '' } = start.attributes;
  const binary = childOf(start, 'binary')?.attributes.name ?? name;
  const rules = (childOf(start, 'route') ?? childOf(init, 'default-route'))?.children;
  const target = rules?.find((rule) => ruleMatches(rule, name, 'ROM', binary))?.children[0];
  return target?.type === 'parent' ? lastElement(rewritten(target, binary)) : undefined;
}

/** A problem for each binary that init would ask its parent for in vain. */
export function absentBinaries({ init, roms }: Modules): Map<string, Notice> {
  const absent = new Map<string, Notice>();
  for (const start of childrenOf(init, 'start')) {
    const module = binaryModuleOf(start, init);
    if (module === undefined || roms.has(module) || absent.has(module)) continue;
    absent.set(module, {
      code: 'missing-rom',
      message: `the child "${start.attributes.name}" needs the binary "${module}", which no imported archive has`,
      place: start.place,
      details: nearest(module, roms.keys()).map((name) => ['nearest', roms.get(name)?.path ?? name]),
      hint: 'name the archive that has it with --import',
    });
  }
  return absent;
}
