// The kinds of image. They stand apart from their builders so that a command's help loads none of those.
export const IMAGE_FORMATS = ['dir', 'depot-tar', 'eris-tar', 'eris-iso', 'elf', 'iso', 'disk', 'sculpt'] as const;
export type ImageFormat = (typeof IMAGE_FORMATS)[number];

export const isFolderFormat = (format: ImageFormat): boolean => format === 'dir' || format === 'sculpt';

export const BOOT_FORMATS = ['dir', 'elf', 'iso', 'disk'] as const;
export type BootFormat = (typeof BOOT_FORMATS)[number];

export const ROM_STORES = ['eris-tar', 'disk', 'eris'] as const;
export type RomStore = (typeof ROM_STORES)[number];
