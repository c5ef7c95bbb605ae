// Links an object with boot modules, in the layout that Genode's core and bootstrap read.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DepotError } from '../errors/error.js';
import { toolChainOf } from '../genode/tool-chains.js';
import { findProgram, type Tool } from '../host/programs.js';
import type { Task } from '../task/task.js';
import { runFixed } from './fixed-tool.js';

interface LinkerSettings {
  readonly bits: 32 | 64;
  readonly flags?: { readonly as: string[]; readonly ld: string[]; readonly gcc: string[] };
}

const CONTENTS = '.data.boot_modules_binaries';

const SETTINGS = new Map<string, LinkerSettings>([
  [
    'x86_64',
    {
      bits: 64,
      // Genode's own linker never relaxes, and others fail at it where core is linked high.
      flags: { as: ['--64'], ld: ['-m', 'elf_x86_64', '--no-relax'], gcc: ['-m64', '-mcmodel=large'] },
    },
  ],
  [
    'x86_32',
    {
      bits: 32,
      flags: { as: ['--32'], ld: ['-m', 'elf_i386'], gcc: ['-m32'] },
    },
  ],
  ['arm_v6', { bits: 32 }],
  ['arm_v7a', { bits: 32 }],
  ['arm_v8a', { bits: 64 }],
  ['riscv', { bits: 64 }],
]);

type Linker = LinkerSettings & Readonly<Record<'as' | 'ld' | 'objcopy' | 'gcc', Tool>>;

export function linkerFor(arch: string, crossPrefix: string | undefined): Linker {
  const settings = SETTINGS.get(arch);
  if (!settings) {
    throw new DepotError('unknown-arch', `it is not known how to link for the arch ${arch}`, {
      details: [['known', [...SETTINGS.keys()].join(', ')]],
      hint: 'use --format dir, and link its files with the tools of that arch',
    });
  }
  const { debian, node } = toolChainOf(arch);
  const isNative = node === process.arch;
  const prefix = crossPrefix ?? (isNative ? '' : `${debian}-`);
  const suffix = isNative ? '' : `-${debian?.replace('_', '-')}`;
  const tool = (name: string, family = 'binutils'): Tool => ({ program: prefix + name, debian: family + suffix });
  return { ...settings, as: tool('as'), ld: tool('ld'), objcopy: tool('objcopy'), gcc: tool('gcc', 'gcc') };
}

/** A string of the assembler in which no byte of a name can mean anything. */
function quoted(text: string): string {
  const bytes = Buffer.from(text).toString('latin1');
  return `"${bytes.replace(/[^\w./-]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
}

/** A table of name, address and size, and then the contents, each on pages of its own. */
function modulesAssembly(labels: readonly string[], folder: string, bits: number): string {
  const symbol = (name: string): string[] => [`.global _boot_modules_${name}`, `_boot_modules_${name}:`];
  const word = bits === 64 ? '.quad' : '.long';
  return [
    '.section .data',
    '.p2align 3',
    ...symbol('headers_begin'),
    ...labels.map((_, i) => `${word} .Lname${i}, .Lbegin${i}, .Lend${i} - .Lbegin${i}`),
    ...symbol('headers_end'),
    ...labels.flatMap((label, i) => ['.p2align 3', `.Lname${i}: .asciz ${quoted(label)}`]),
    `.section ${CONTENTS}`,
    '.p2align 12',
    ...symbol('binaries_begin'),
    ...labels.flatMap((label, i) => [
      `.Lbegin${i}: .incbin ${quoted(`${folder}/${label}`)}`,
      `.Lend${i}:`,
      '.p2align 12',
    ]),
    ...symbol('binaries_end'),
    '',
  ].join('\n');
}

/** The compiler's support library, if there is a compiler. Not every core needs it. */
async function libgccOf({ gcc, flags }: Linker, work: string, task: Task): Promise<string[]> {
  if (!findProgram(gcc.program)) return [];
  const output = await runFixed(gcc, [...(flags?.gcc ?? []), '-print-libgcc-file-name'], work, task);
  const path = Buffer.from(output).toString().trim();
  return path.startsWith('/') ? [path] : [];
}

/** Paths are relative to the working folder, but those of the scripts. */
export interface Link {
  readonly object: string;
  readonly folder: string;
  /** The files of `folder` that become boot modules. */
  readonly labels: readonly string[];
  readonly scripts: readonly string[];
  readonly address: string;
  /** Where the contents of the modules go, if not right behind the rest. */
  readonly modulesAddress?: string;
  readonly output: string;
}

export async function link(linker: Linker, job: Link, work: string, task: Task): Promise<void> {
  const { as, ld, gcc, flags } = linker;
  // The linker script finds the modules by this name of their object file.
  const modules = 'boot_modules.o';
  writeFileSync(join(work, 'boot_modules.s'), modulesAssembly(job.labels, job.folder, linker.bits));
  await runFixed(as, [...(flags?.as ?? []), '-o', modules, 'boot_modules.s'], work, task);
  const libgcc = await libgccOf(linker, work, task);
  const args = [
    ...(flags?.ld ?? []),
    ...['-nostdlib', '--strip-all', '--gc-sections', '-z', 'max-page-size=0x1000', '-z', 'noexecstack'],
    ...job.scripts.flatMap((script) => ['-T', script]),
    `-Ttext=${job.address}`,
    ...(job.modulesAddress ? [`--section-start=${CONTENTS}=${job.modulesAddress}`] : []),
    ...['--whole-archive', '--start-group', job.object, modules, '--no-whole-archive', '--end-group'],
    ...[...libgcc, '-o', job.output],
  ];
  await runFixed(ld, args, work, task).catch((error: unknown) => {
    if (!(error instanceof DepotError)) throw error;
    // ld exits with 1 for every fault, so only its output tells which hint fits.
    const lacksLibgcc = libgcc.length === 0 && error.details.some(([, line]) => line.includes('undefined reference'));
    throw new DepotError(error.code, `cannot link ${job.object.replace(/.*\//, '')}: ${error.message}`, {
      details: error.details,
      hint: lacksLibgcc
        ? `it may need the libgcc of ${gcc.program}; on Debian: apt-get install ${gcc.debian}`
        : 'check that --genode and --cross-prefix fit the release and the arch of the binaries',
    });
  });
}
