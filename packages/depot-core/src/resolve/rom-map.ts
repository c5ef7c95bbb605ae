// Resolving finds out which content a system gets for each label that it asks for. That table is the `RomMap`. With the
// blocks to read it from it is a `System`, which is all that check/ and image/ need.
//
// There is one entry point for each kind of input: `resolvePkg` in pkg.ts, `resolveScenario` in scenario/resolve.ts,
// description/resolve.ts for a boot description, and saved-map.ts. The first two start from a `Selection` of archives
// (selection.ts), look up ROMs as Genode does (rom-lookup.ts), and for a board add a base system (boards.ts, boot.ts).
// devices/ then adds drivers to a `System`, and formats/ writes one out for other tools.

import type { BlockSource } from '@eris-depot/eris/node';
import { readClosure } from '../archive/closure.js';
import type { ArchivePath } from '../archive/path.js';
import { type ArchiveReader, archiveReader } from '../archive/reader.js';
import { codeOf, type Notice } from '../errors/error.js';

export interface Rom {
  readonly urn: string;
  readonly size: number;
  /** Its place in the depot. A generated ROM has none. */
  readonly path?: string | undefined;
}

export interface RuntimeSummary {
  readonly binary?: string | undefined;
  readonly config?: string | undefined;
  readonly ram?: number | undefined;
  readonly caps?: number | undefined;
}

export interface RomMap {
  readonly arch: string;
  readonly board?: string | undefined;
  readonly kernel?: string | undefined;
  /** With a board: the URN of the closure of the pkg, raw and bin archives that the system is made of. */
  readonly closure?: string | undefined;
  readonly runtime?: RuntimeSummary | undefined;
  /** By label. Labels are users' text: look them up with `Object.hasOwn`. */
  readonly roms: Readonly<Record<string, Rom>>;
  /** What the surrounding system has to supply. */
  readonly environment: readonly string[];
  readonly missing: readonly string[];
}

/** The hardware that a system's added drivers expect. */
export interface Devices {
  /** `firmware` is the frame buffer that UEFI sets up. */
  readonly display?: 'firmware' | 'board' | undefined;
  readonly nic?: 'virtio' | 'e1000' | 'board' | undefined;
}

/** What shaped an image besides its archives: the version of each tool, by a name such as `genode`, `compiler` or `ld`. */
export type Making = Readonly<Record<string, string>>;

/** A ROM map with the means to read it. */
export interface System {
  readonly map: RomMap;
  /** Absent for a scenario, and for a saved map whose closure has no one pkg at its top. */
  readonly pkg?: ArchivePath | undefined;
  /** The URN of the closure that it was resolved from or, failing that, of its pkg, raw and bin archives. */
  readonly closure: string;
  /** Reads the closure and every URN of the map, generated ones included. */
  readonly blocks: BlockSource;
  /** URNs of the map that only `blocks` has, and the store perhaps not yet. */
  readonly generated: readonly string[];
  /** Why it cannot run as it is: missing archives and ROMs. */
  readonly problems: readonly Notice[];
  /** Where the loader and NOVA log to on a PC, if not to the serial port. */
  readonly bootArguments?: { readonly bender: string; readonly hypervisor: string } | undefined;
  /** @internal The URN of each archive that gave a ROM and is not in the closure, such as a driver for a ROM store. */
  readonly added?: Readonly<Record<string, string>> | undefined;
  /** @internal */
  readonly made?: Making | undefined;
  /** @internal The labels that eris_rom serves from the disk. All others of the map are boot modules. */
  readonly storedRoms?: ReadonlySet<string> | undefined;
  /** @internal */
  readonly devices?: Devices | undefined;
}

/** A ROM map from a file may name no closure, or one that is gone. Its ROMs are all that it takes to boot. */
export function archivesOfSystem({ closure, blocks }: Pick<System, 'closure' | 'blocks'>): Promise<ArchiveReader> {
  return readClosure(closure, blocks).catch((error: unknown) => {
    if (codeOf(error) !== 'not-a-closure' && codeOf(error) !== 'missing-block') throw error;
    return archiveReader('the ROM map', new Map(), blocks);
  });
}
