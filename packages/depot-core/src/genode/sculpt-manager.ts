// The servers that Sculpt's manager starts at run time, which a deploy file therefore uses without starting them.

type Servers = readonly (readonly [name: RegExp, services: readonly string[]])[];

/** The file system that the user has chosen, and the servers of each storage device and partition. */
export const STORAGE_SERVERS: Servers = [
  [/^default_fs_rw$/, ['File_system']],
  [/^(ahci|nvme|mmc|usb)[-\w.]*\.fs$/, ['File_system']],
  [/^(ahci|nvme|mmc|usb)[-\w.]*\.part(_block)?$|^usb-[-\d]+$/, ['Block']],
];

/** Up to Genode 26.02 the manager also started these. Since then they are children of the options "sculpt" and "board". */
export const FORMER_SERVERS: Servers = [
  [/^(ram_fs|depot|depot_rw|public_rw)$/, ['File_system']],
  [/^(dynamic_)?depot_rom$/, ['ROM']],
  [/^nic_router$/, ['Nic', 'Uplink']],
  [/^usb$/, ['Usb']],
  [/^(ahci|nvme|mmc)$/, ['Block']],
  [/^intel_gpu$/, ['Gpu', 'Platform']],
];
