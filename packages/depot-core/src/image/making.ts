// How an image was made: all that shapes its bytes besides the archives. It names no path, time or machine, so two
// colleagues with the same tools still get the same image.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Detail } from '../errors/error.js';
import { findProgram } from '../host/programs.js';
import { readTextFile } from '../host/text-file.js';
import type { Making, System } from '../resolve/rom-map.js';
import type { Task } from '../task/task.js';
import { BENDER } from './checkout.js';
import type { ImageOptions } from './format.js';
import { mkimage } from './grub.js';
import type { ImageFormat } from './kinds.js';
import { linkerFor } from './linker.js';

const LINKING = ['as', 'ld', 'objcopy'] as const;
const BOOTING = [...LINKING, 'grub', 'mtools'] as const;
type ToolName = (typeof BOOTING)[number] | 'xorriso' | 'e2fsprogs';

/** The other formats are written without any tool. */
const TOOLS: Partial<Record<ImageFormat, readonly ToolName[]>> = {
  'eris-iso': ['xorriso'],
  elf: LINKING,
  iso: [...BOOTING, 'xorriso'],
  disk: [...BOOTING, 'e2fsprogs'],
  sculpt: [...BOOTING, 'e2fsprogs'],
};

/** The first line that a program says of its version. A tool that is absent is left to the planner, which names it. */
export function versionOf(program: string, flag = '--version'): string | undefined {
  const path = findProgram(program);
  if (path === undefined) return undefined;
  const env = { ...process.env, LC_ALL: 'C' };
  const { stdout, stderr } = spawnSync(path, [flag], {
    argv0: program.replace(/.*\//, ''),
    env,
    encoding: 'utf8',
    timeout: 10_000,
  });
  return /^.*\d.*$/m.exec(`${stdout}\n${stderr}`)?.[0].trim() ?? 'unknown';
}

/** From its file VERSION, which a copy without git's history has too. */
export async function releaseOf(checkout: string): Promise<string> {
  const file = join(checkout, 'VERSION');
  return (existsSync(file) && /\S+/.exec(await readTextFile(file))?.[0]) || 'unknown';
}

function toolVersion(name: ToolName, { map }: System, options: ImageOptions): string | undefined {
  if (name === 'grub') return versionOf(mkimage().program);
  if (name === 'mtools') return versionOf('mformat');
  if (name === 'e2fsprogs') return versionOf('mke2fs', '-V');
  if (name === 'xorriso') return versionOf('xorriso');
  return versionOf(linkerFor(map.arch, options.crossPrefix)[name].program);
}

/** `system.made` has what the build of a project's own sources took. Nothing if only archives shape the image. */
export async function makingOf(
  system: System,
  format: ImageFormat,
  options: ImageOptions,
): Promise<Making | undefined> {
  const names = TOOLS[format] ?? [];
  const isLinked = names.includes('ld');
  const genode = isLinked || 'sculpt' in system ? options.genode : undefined;
  const bender = genode !== undefined && names.includes('grub') ? join(genode, BENDER) : '';
  // The linker takes that compiler's libgcc.
  const gcc = isLinked ? versionOf(linkerFor(system.map.arch, options.crossPrefix).gcc.program) : undefined;
  const found = {
    genode: genode && (await releaseOf(genode)),
    compiler: gcc,
    libgcc: gcc,
    ...Object.fromEntries(names.map((name) => [name, toolVersion(name, system, options)])),
    bender: existsSync(bender) && `sha256:${createHash('sha256').update(readFileSync(bender)).digest('hex')}`,
  };
  const entries = Object.entries({ ...found, ...system.made }).filter(([, value]) => value);
  return entries.length > 0 ? (Object.fromEntries(entries) as Making) : undefined;
}

/** What shapes the ELF file alone, which is thus the same in every format that holds it. */
export function makingOfElf(made: Making | undefined): Making | undefined {
  const around = ['grub', 'mtools', 'xorriso', 'e2fsprogs', 'bender'];
  return made && Object.fromEntries(Object.entries(made).filter(([name]) => !around.includes(name)));
}

/** Warns of the first of the `earlier` images that differs. Only what both took counts, since formats take other tools. */
export function warnOfOtherMaking(earlier: ReadonlyMap<string, Making | undefined>, now: Making, task: Task): void {
  for (const [image, before = {}] of earlier) {
    const names = Object.keys(now).filter((name) => Object.hasOwn(before, name) && before[name] !== now[name]);
    if (names.length === 0) continue;
    task.onWarning?.({
      code: 'other-tools',
      message: `${image} was made with another ${names.join(', ')}, so the same archives may give other bytes now`,
      details: names.map((name): Detail => [name, `${before[name]} then, ${now[name]} now`]),
      hint: 'to get the same bytes, use the earlier checkout and tools',
    });
    return;
  }
}
