// From a crash to the line. This folder turns addresses into functions, files and lines, and starts gdb.
//
// addresses.ts finds addresses in the log, and tracer.ts those that Linux does not log. address-space.ts says in which
// ELF file an address lies, and `CrashSites` asks addr2line about it. gdb.ts is `run --gdb`. They all learn about the
// system through `DebugInfo`, which does no work until it is asked, since most runs have no crash.
import type { Elf } from '../../../elf/elf.js';
import type { Rom } from '../../../resolve/rom-map.js';

/** A program or a library, with the name under which its component asks for it. */
export interface Code {
  readonly module: Rom & { readonly name: string };
  readonly elf: Elf;
}

export interface Program {
  /** As in the log, such as "init -> hello". */
  readonly label: string;
  readonly binary: Code;
  readonly libraries: readonly Code[];
  readonly linker: Code | undefined;
  /** Whether its configuration has the dynamic linker load libraries before those that it needs. */
  readonly preloads: boolean;
  /** Whether the project has built its binary, or one of its libraries, from source. */
  readonly isOwn: boolean;
}

export interface DebugInfo {
  readonly arch: string;
  /** The components whose binaries are known before the boot. */
  programs(): Promise<readonly Program[]>;
  /** The ROM that a file of the image folder holds, if it is an ELF file. */
  codeNamed(name: string): Promise<Code | undefined>;
  /** Writes the code with its debug information below `folder`, and gives the file from which tools read symbols. */
  symbolFile(code: Code, folder: string): Promise<string>;
  /** The user's file for a path that the compiler has recorded, or else its path in the depot. */
  sourceFile(recorded: string): string;
  /** Pairs of a recorded folder and the one that holds its files here. Other people's sources go below `folder`. */
  sourceFolders(code: readonly Code[], folder: string): Promise<(readonly [string, string])[]>;
}
