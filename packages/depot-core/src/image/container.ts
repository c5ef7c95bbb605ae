// Tells the kind of an image file by its first bytes.

export type Container = 'tar' | 'elf' | 'iso' | 'disk';

/** How much of a file `containerOf` needs. */
export const START_BYTES = 33 * 1024;

const MAGIC: readonly (readonly [container: Container, offset: number, bytes: string])[] = [
  ['elf', 0, '\x7fELF'],
  ['tar', 257, 'ustar  \0'],
  // A tar file without members has only its end, and the record behind that.
  ['tar', 1023, '\0{\n'],
  // Before the disk, since an ISO image that boots from a stick has a partition table too.
  ['iso', 32769, 'CD001\x01'],
  ['disk', 512, 'EFI PART\0'],
];

export const containerOf = (start: Buffer): Container | undefined =>
  MAGIC.find(([, at, bytes]) => start.toString('latin1', at, at + bytes.length) === bytes)?.[0];
