// Joins a pkg's ROMs with a base system's, under one flat set of labels, and adds the configuration that starts it.

import type { Generated } from '../archive/generated.js';
import { type ArchivePath, partsOf } from '../archive/path.js';
import { formatConfig } from '../config/syntax.js';
import { DepotError, type Notice, waysOut } from '../errors/error.js';
import { LINKER } from '../genode/roms.js';
import type { Task } from '../task/task.js';
import type { BaseSystem } from './boards.js';
import { bootConfig } from './boot-config.js';
import type { PkgRoms } from './pkg-roms.js';
import type { RomFinder } from './rom-lookup.js';
import type { Rom } from './rom-map.js';

/** The files of the base archive and of init, and a problem for each that no system can boot without. */
export async function baseRoms(
  system: BaseSystem,
  finder: RomFinder,
): Promise<{ roms: Map<string, Rom>; missing: Map<string, Notice> }> {
  const roms = await finder.allRoms(system.init, system.base);
  const vital = [
    [LINKER, system.base],
    ['init', system.init],
    ...(system.kernel === 'linux' ? [['core', system.base] as const] : []),
  ] as const;
  const absent = vital.filter(([name]) => !roms.has(name));
  const problem = (name: string, archive: ArchivePath): Notice => ({
    code: 'missing-rom',
    message: `the board ${system.board} needs the ROM "${name}", which the ${system.arch} binaries of ${archive} do not have`,
    ...waysOut('build or fetch that archive', 'name another base archive with --base'),
  });
  return { roms, missing: new Map(absent.map(([name, archive]) => [name, problem(name, archive)])) };
}

/** The pkg's ROMs, with its binary and its config file even where the runtime's content leaves them out. */
async function withImpliedRoms(own: PkgRoms, base: ReadonlyMap<string, Rom>, finder: RomFinder): Promise<PkgRoms> {
  const { pkg, runtime } = own;
  if (!runtime) return own;
  const { binary, config } = runtime.summary;
  if (!binary) {
    throw new DepotError('bad-runtime', `${pkg} cannot be started: its runtime names no binary`, {
      place: runtime.node.place,
      hint: 'add the attribute "binary", or resolve a pkg that lists this one',
    });
  }
  const roms = new Map(own.roms);
  const missing = new Map(own.missing);
  const offer = await finder.offerOf(pkg);
  for (const name of config ? [binary, config] : [binary]) {
    const rom = roms.get(name) ?? finder.pick(offer, name);
    if (rom) roms.set(name, rom);
    else if (!missing.has(name))
      missing.set(name, await finder.describeMissing({ name, pkg, place: runtime.node.place }));
  }
  for (const name of base.keys()) missing.delete(name);
  return { ...own, roms, missing };
}

export async function bootRoms(
  pkgRoms: PkgRoms,
  system: BaseSystem,
  finder: RomFinder,
  generated: Generated,
  task: Task,
): Promise<PkgRoms> {
  const { roms, missing } = await baseRoms(system, finder);
  const hasTimer = roms.has('timer');
  const own = await withImpliedRoms(pkgRoms, roms, finder);
  const { pkg, runtime } = own;

  // A label that the base system needs for itself is served to the pkg under another name.
  const renamed = new Map<string, string>();
  for (const [label, rom] of own.roms) {
    const taken = roms.get(label);
    const clashes = taken ? taken.urn !== rom.urn : label === 'config' && runtime !== undefined;
    if (!clashes) roms.set(label, taken ?? rom);
    else if (runtime && label !== LINKER) {
      let other = `pkg.${label}`;
      while (roms.has(other) || own.roms.has(other)) other = `pkg.${other}`;
      roms.set(other, rom);
      renamed.set(label, other);
    } else {
      task.onWarning?.({
        code: 'shadowed-rom',
        message: `${pkg} has its own "${label}", but the system boots with ${taken?.path}`,
        hint: 'to boot with the other, name its archive with --base',
      });
    }
  }

  if (!roms.has('config')) {
    if (!runtime) {
      const message = `${pkg} has neither a runtime nor a file "config", so the system starts nothing of it`;
      task.onWarning?.({
        code: 'no-runtime',
        message,
        ...waysOut('give the pkg a runtime', 'write a configuration and use --import'),
      });
    }
    const config = bootConfig({ name: partsOf(pkg).name, runtime, renamed, hasTimer });
    roms.set('config', await generated.rom(formatConfig(config, runtime?.syntax ?? 'xml')));
  }
  return { pkg, runtime, roms, environment: [], missing: new Map([...missing, ...own.missing]) };
}
