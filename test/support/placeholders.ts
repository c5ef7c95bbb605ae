// Small placeholders for what a Genode checkout and its binaries give to an image, so that every format can be built.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, writeTree } from './folders.js';

export const BINUTILS = {
  x86_64: { prefix: 'x86_64-linux-gnu-', flags: ['--64'], word: 8 },
  x86_32: { prefix: 'x86_64-linux-gnu-', flags: ['--32'], word: 4 },
  arm_v7a: { prefix: 'arm-linux-gnueabi-', flags: [], word: 4 },
  arm_v8a: { prefix: 'aarch64-linux-gnu-', flags: [], word: 8 },
  riscv: { prefix: 'riscv64-linux-gnu-', flags: [], word: 8 },
};

/** The files of one archive, by their paths in a depot. */
export const archive = (path, files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`${path}/${name}`, content]));

/** A pkg that starts the binary of its name, with a raw archive of further ROMs. `more` goes into its HID runtime. */
export function pkg(name, roms = {}, more = '') {
  const content = [name, ...Object.keys(roms)].map((rom) => `  + rom ${rom}\n`).join('');
  return {
    ...archive(`ada/pkg/${name}/1`, {
      archives: `ada/raw/${name}/1\n`,
      runtime: `runtime | ram: 2M | caps: 100 | binary: ${name}\n${more}+ content\n${content}-\n`,
    }),
    ...archive(`ada/raw/${name}/1`, { [name]: `the program ${name}`, ...roms }),
  };
}

/** A base system for Linux whose core runs the ROM "script" in the shell. */
export const LINUX = {
  ...archive('ada/bin/x86_64/base-linux/1', { core: '#!/bin/sh\n. ./script\n', 'ld.lib.so': 'linker', timer: 'timer' }),
  'ada/bin/x86_64/init/1/init': { executable: 'init' },
};

/** An object file that starts with the addresses of its table of boot modules, or a library of that one object. */
function kernelObject(arch, asLibrary) {
  const { prefix, flags, word } = BINUTILS[arch];
  const cwd = scratch();
  const addresses = `${word === 8 ? '.quad' : '.long'} _boot_modules_headers_begin, _boot_modules_headers_end`;
  execFileSync(`${prefix}as`, [...flags, '-o', 'a.o'], { cwd, input: `.text\n.global _start\n_start: ${addresses}\n` });
  if (asLibrary) execFileSync(`${prefix}ar`, ['rcD', 'a.a', 'a.o'], { cwd });
  return readFileSync(join(cwd, asLibrary ? 'a.a' : 'a.o'));
}

export function baseHw(board, arch) {
  return {
    ...archive(`ada/bin/${arch}/base-hw-${board}/1`, {
      [`core-hw-${board}.a`]: kernelObject(arch, true),
      [`bootstrap-hw-${board}.o`]: kernelObject(arch, false),
      'ld.lib.so': 'linker',
    }),
    [`ada/bin/${arch}/init/1/init`]: 'init',
  };
}

/** All that `--rom-store eris` needs. */
export function devicePc() {
  const servers = ['acpi', 'pci_decode', 'platform', 'report_rom', 'ahci', 'eris_rom'];
  return Object.assign(
    baseHw('pc', 'x86_64'),
    { 'ada/bin/x86_64/base-hw-pc/1/timer': 'timer' },
    ...servers.map((name) => ({ [`ada/bin/x86_64/${name}/1/${name}`]: name })),
  );
}

export function baseNova(arch) {
  return {
    ...archive(`ada/bin/${arch}/base-nova/1`, {
      'core-nova.a': kernelObject(arch, true),
      hypervisor: 'NOVA',
      'ld.lib.so': 'linker',
    }),
    [`ada/bin/${arch}/init/1/init`]: 'init',
  };
}

/** A Multiboot 2 kernel that prints a line for each module: its command line and its first four bytes. */
const LOADER = `
  .text
  .p2align 3
  .long 0xe85250d6, 0, 24, -(0xe85250d6 + 24), 0, 8
  .global _start
_start:
  mov $stack, %esp
  mov $0x3f8, %dx
  add $8, %ebx
tag:
  cmpl $0, (%ebx)
  je end
  cmpl $3, (%ebx)
  jne next
  mov $label, %esi
  call print
  lea 16(%ebx), %esi
  call print
  mov 8(%ebx), %eax
  mov (%eax), %eax
  mov %eax, start
  mov $content, %esi
  call print
next:
  add 4(%ebx), %ebx
  add $7, %ebx
  and $~7, %ebx
  jmp tag
end:
  mov $last, %esi
  call print
halt:
  hlt
  jmp halt
print:
  mov $0x3fd, %dx
  in %dx, %al
  test $0x20, %al
  jz print
  lodsb
  test %al, %al
  jz printed
  mov $0x3f8, %dx
  out %al, %dx
  jmp print
printed:
  ret
label: .asciz "\\nmodule "
content: .ascii " starts with "
start: .long 0
  .byte 0
last: .asciz "\\n[init -> app] loaded\\n"
  .space 64
stack:
`;

function loader() {
  const cwd = scratch();
  const { prefix } = BINUTILS.x86_32;
  execFileSync(`${prefix}as`, ['--32', '-o', 'a.o'], { cwd, input: LOADER });
  execFileSync(`${prefix}ld`, ['-m', 'elf_i386', '-N', '-Ttext=0x200000', '-o', 'a', 'a.o'], { cwd, stdio: 'ignore' });
  return readFileSync(join(cwd, 'a'));
}

const LINKER_SCRIPT = `ENTRY(_start)
SECTIONS {
  .text : { *(.text) }
  .data : { *(.data) }
  .data.boot_modules_binaries : { *boot_modules.o(.data.boot_modules_binaries) }
}
`;

export const LINK_ADDRESSES = {
  pc: 0x200000,
  pbxa9: 0x70000000,
  virt_qemu_arm_v8a: 0x40000000,
  virt_qemu_riscv: 0x81000000,
};

/** A checkout, in a folder whose name many tools would misread. */
export function checkout() {
  const boards = Object.entries(LINK_ADDRESSES).map(([board, address]) => [
    `repos/boards/board/${board}/image_link_address`,
    `0x${address.toString(16)}\r\n`,
  ]);
  const files = {
    'repos/base/src/ld/genode.ld': LINKER_SCRIPT,
    'repos/base-nova/src/core/core-bss.ld': 'SECTIONS { .nova : { LONG(1) } }\n',
    'tool/boot/bender': loader(),
    ...Object.fromEntries(boards),
  };
  return writeTree(files, join(scratch(), 'my genode, 26.04'));
}
