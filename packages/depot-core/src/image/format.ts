// What every image format has in common.
import { DepotError } from '../errors/error.js';
import type { RomMap, System } from '../resolve/rom-map.js';
import type { Task } from '../task/task.js';

export interface ImageOptions extends Task {
  /** A Genode checkout, for linker scripts, link addresses and the loader. */
  readonly genode?: string | undefined;
  /** What the names of the assembler and the linker start with, such as `aarch64-linux-gnu-`. */
  readonly crossPrefix?: string | undefined;
  /** Where base-hw is loaded, in place of what the checkout says of the board. */
  readonly linkAddress?: string | undefined;
  /** The folder of the store that records what was written. Without it, nothing of an earlier image is kept. */
  readonly store?: string | undefined;
}

/** An image that is known to be possible: its tools and files are there. */
export interface Plan {
  /** The most that the build takes on disk at one time. */
  readonly bytes: number;
  /**
   * For each file of a folder, or under the empty name for an image that is one file: all that decides its bytes, as
   * JSON can hold it. An image that does not tell this is always written anew.
   */
  readonly inputs?: ReadonlyMap<string, unknown> | undefined;
  /**
   * Makes the image at `path`, and may fill the empty folder `work` on the way. Both are absolute. Of a folder, it
   * leaves out the files that are `kept`.
   */
  write(path: string, work: string, kept?: ReadonlySet<string>): Promise<void>;
}

/** Checks all that can be checked before any work starts. */
export type Planner = (system: System, options: ImageOptions) => Plan | Promise<Plan>;

export const inputsOfFile = (...inputs: unknown[]): Plan['inputs'] => new Map([['', inputs]]);

export function requireBoard({ board }: RomMap, purpose: string): string {
  if (board !== undefined) return board;
  throw new DepotError('no-board', `${purpose} needs a board`, {
    hint: 'add --board, such as --board linux or --board pc; or set it in depot.toml, or with "depot config board linux"',
  });
}
