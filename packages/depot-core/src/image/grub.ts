// GRUB for BIOS and for UEFI, made from the modules that the system's packages have.
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DepotError } from '../errors/error.js';
import { findProgram, type Tool } from '../host/programs.js';
import { stampOf } from '../host/stamps.js';
import type { Task } from '../task/task.js';
import { runFixed } from './fixed-tool.js';
import { SECTOR } from './gpt.js';

export const mkimage = (): Tool => ({
  program: ['grub-mkimage', 'grub2-mkimage'].find(findProgram) ?? 'grub-mkimage',
  debian: 'grub-common',
});
const MFORMAT: Tool = { program: 'mformat', debian: 'mtools' };
const MMD: Tool = { program: 'mmd', debian: 'mtools' };
const MCOPY: Tool = { program: 'mcopy', debian: 'mtools' };

export const grubTools = (): Tool[] => [mkimage(), MFORMAT, MMD, MCOPY];

const PLATFORMS = {
  'i386-pc': { debian: 'grub-pc-bin', modules: ['biosdisk', 'vbe'] },
  'x86_64-efi': { debian: 'grub-efi-amd64-bin', modules: ['efi_gop'] },
};
type Platform = keyof typeof PLATFORMS;

/** All are built in, so that an image needs no folder of modules. Genode's updates of Sculpt need the last two. */
const MODULES = ['normal', 'search_fs_file', 'part_gpt', 'iso9660', 'ext2', 'multiboot2', 'gzio', 'font'];

export const MIB = 2 ** 20;

function findPlatform(platform: Platform): string | undefined {
  const prefix = dirname(dirname(findProgram(mkimage().program) ?? '/usr/bin/grub-mkimage'));
  return [join(prefix, 'lib/grub'), join(prefix, 'share/grub2'), '/usr/lib/grub']
    .map((folder) => join(folder, platform))
    .find((folder) => existsSync(join(folder, 'kernel.img')));
}

export function requireGrubModules(format: string): void {
  const absent = (Object.keys(PLATFORMS) as Platform[]).filter((platform) => !findPlatform(platform));
  if (absent.length === 0) return;
  throw new DepotError(
    'missing-tool',
    `the format ${format} needs GRUB for ${absent.join(' and ')}, which cannot be found`,
    {
      hint: `on Debian: apt-get install ${absent.map((platform) => PLATFORMS[platform].debian).join(' ')}`,
    },
  );
}

/** The modules come in packages of their own, so the version of `grub-mkimage` does not tell whether they have changed. */
export const stampsOfGrubModules = (): unknown[] =>
  (Object.keys(PLATFORMS) as Platform[]).map((platform) => stampOf(findPlatform(platform) ?? ''));

/** One of the boot sectors that come with GRUB. */
export const bootSector = (name: string): string => join(findPlatform('i386-pc') ?? '', name);

/** What a GRUB is made of: the arguments of `grub-mkimage` that are the same for BIOS and UEFI. */
export interface GrubSetup {
  readonly args: readonly string[];
}

/** A GRUB that takes its configuration from the file system that has `marker`, whatever else is attached. */
export function searchingGrub(marker: string, work: string): GrubSetup {
  writeFileSync(join(work, 'early.cfg'), `search.file /${marker} root\nset prefix=($root)/boot/grub\n`);
  return { args: ['-c', 'early.cfg', '-p', '/boot/grub', ...MODULES] };
}

export async function makeGrub(
  target: 'i386-pc' | 'i386-pc-eltorito' | 'x86_64-efi',
  setup: GrubSetup,
  output: string,
  work: string,
  task: Task,
): Promise<void> {
  const platform = target === 'x86_64-efi' ? target : 'i386-pc';
  const args = ['-O', target, '-d', findPlatform(platform) ?? '', '-o', output, ...setup.args];
  await runFixed(mkimage(), [...args, ...PLATFORMS[platform].modules], work, task);
}

/** Makes the FAT file system from which UEFI starts GRUB. Its size is a whole number of MiB. */
export async function makeEfiPartition(
  setup: GrubSetup,
  guid: string,
  output: string,
  work: string,
  task: Task,
): Promise<void> {
  await makeGrub('x86_64-efi', setup, 'grub.efi', work, task);
  const sectors = ((Math.ceil(statSync(join(work, 'grub.efi')).size / MIB) + 1) * MIB) / SECTOR;
  const geometry = ['-T', String(sectors), '-h', '2', '-s', '32'];
  await runFixed(MFORMAT, ['-i', output, '-C', ...geometry, '-N', guid.slice(0, 8), '-v', 'EFI', '::'], work, task);
  await runFixed(MMD, ['-i', output, '::EFI', '::EFI/BOOT'], work, task);
  await runFixed(MCOPY, ['-i', output, 'grub.efi', '::EFI/BOOT/BOOTX64.EFI'], work, task);
}
