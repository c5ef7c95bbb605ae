// What prune and verify return. They have a file of their own so that their users need no types of the OpenPGP library.
import type { ArchivePath } from '../../../archive/path.js';

export interface Pruned {
  readonly withdrawn: readonly ArchivePath[];
  readonly deleted: { readonly files: number; readonly bytes: number };
  /** What no kept head needs, and is left for the grace period or because a closure without a record of its own might need it. */
  readonly spared: { readonly files: number; readonly bytes: number };
}

export interface Verified {
  readonly providers: readonly string[];
  /** How many archives, closures and bytes were read. */
  readonly archives: number;
  readonly closures: number;
  readonly bytes: number;
  /** The archives that a client could not get. */
  readonly unavailable: readonly ArchivePath[];
  /** All that is wrong, also where clients have another way. `what` is an archive, a provider or a file. */
  readonly damage: readonly { readonly what: string; readonly message: string }[];
}
