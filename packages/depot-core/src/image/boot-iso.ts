// The format "iso": boots by BIOS and by UEFI, from a CD and from a USB stick.
import type { System } from '../resolve/rom-map.js';
import { planBootTree } from './boot-tree.js';
import type { ImageOptions, Plan } from './format.js';
import { inputsOfFile } from './format.js';
import { bootSector, makeEfiPartition, makeGrub, searchingGrub, stampsOfGrubModules } from './grub.js';
import { writeIso, XORRISO } from './iso.js';

const BIOS_LOADER = 'boot/grub/eltorito.img';
const EFI_PARTITION = 'boot/grub/efi.img';
const BY_BIOS = ['-b', BIOS_LOADER, '-no-emul-boot', '-boot-load-size', '4', '-boot-info-table', '--grub2-boot-info'];
const BY_UEFI = ['--efi-boot', EFI_PARTITION, '-efi-boot-part', '--efi-boot-image'];

export async function planBootIso(system: System, options: ImageOptions): Promise<Plan> {
  const tree = await planBootTree(system, options, 'iso', [XORRISO]);
  return {
    bytes: tree.bytes,
    inputs: inputsOfFile(tree.inputs, stampsOfGrubModules()),
    async write(path: string, work: string): Promise<void> {
      await tree.write(work);
      const grub = searchingGrub(tree.marker, work);
      await makeGrub('i386-pc-eltorito', grub, `root/${BIOS_LOADER}`, work, options);
      await makeEfiPartition(grub, tree.guid('efi'), `root/${EFI_PARTITION}`, work, options);
      const stick = ['--grub2-mbr', bootSector('boot_hybrid.img'), '--protective-msdos-label'];
      const names = ['-V', 'GENODE', '--gpt_disk_guid', tree.guid('disk')];
      await writeIso(path, work, [...BY_BIOS, ...BY_UEFI, ...stick, ...names], options);
    },
  };
}
