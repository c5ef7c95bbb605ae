// The GRUB of a device. Its script and its key are built into it, so no update changes them.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { GrubSetup } from '../image/grub.js';
import { packFiles } from './archive.js';
import { LETTERS, PARTITION_NUMBERS } from './disk.js';
import type { DeviceKey } from './key.js';
import { SUM } from './slot.js';

const MODULES = 'normal memdisk tar part_gpt multiboot2 loadenv test regexp hashsum gcry_sha256 echo sleep reboot';

/** The state is not signed, so the script only ever compares its two variables, and runs nothing from the disk. */
const scriptFor = (isSigned: boolean): string => `
set gfxpayload=auto
regexp --set=1:disk '^\\(([^,)]*)' "$cmdpath"
set state="($disk,gpt${PARTITION_NUMBERS.state})/grubenv"

function save { save_env --file "$state" default_slot other_slot; }

# Returns only if the slot cannot be booted.
function start {
  set root="$disk,gpt${PARTITION_NUMBERS.a}"
  if [ "$1" = b ]; then set root="$disk,gpt${PARTITION_NUMBERS.b}"; fi
  set check_signatures=no
  if sha256sum --check /${SUM}; then
    set check_signatures=${isSigned ? 'enforce' : 'no'}
    if multiboot2 /bender serial serial_fallback intel_hwp_performance; then
      if [ -f /hypervisor ]; then
        if module2 /hypervisor hypervisor iommu_intel iommu_amd serial; then
          if module2 /image.elf image.elf; then boot; fi
        fi
      elif module2 /image.elf image-hw.elf; then
        boot
      fi
    fi
  fi
  echo "The slot $1 does not verify."
}

load_env --skip-sig --file "$state" default_slot other_slot
set other=a
if [ "x$default_slot" != xb ]; then set default_slot=a; set other=b; fi

# The try is used up before it starts, so that whatever happens next, the boot after it is the default slot's.
if [ "x$other_slot" = x${LETTERS.pending} ]; then
  set other_slot=${LETTERS['on-trial']}
  if save; then start $other; fi
fi
if [ "x$other_slot" = x${LETTERS['on-trial']} ]; then set other_slot=${LETTERS.failed}; save; fi
start $default_slot

# The default slot is damaged. A version that was confirmed once takes its place.
if [ "x$other_slot" = x${LETTERS.previous} -o "x$other_slot" = x${LETTERS['rolled-back']} ]; then
  set default_slot=$other
  set other_slot=${LETTERS.failed}
  save
  start $other
fi

# GRUB's prompt would let anybody switch the signatures off.
while true; do sleep 10; reboot; done
`;

/** Writes the files that GRUB is made of into `work`. */
export function deviceGrub(key: DeviceKey | undefined, work: string): GrubSetup {
  writeFileSync(
    join(work, 'memdisk.tar'),
    packFiles(new Map([['boot/grub.cfg', Buffer.from(scriptFor(Boolean(key)))]])),
  );
  if (key) writeFileSync(join(work, 'grub.key'), key.packet);
  const signing = key ? ['--pubkey', 'grub.key', 'pgp', 'gcry_rsa'] : [];
  return { args: ['-m', 'memdisk.tar', '-p', '(memdisk)/boot', ...signing, ...MODULES.split(' '), 'true'] };
}
