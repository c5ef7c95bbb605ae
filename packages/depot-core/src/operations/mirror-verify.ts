import type { ArchivePath } from '../archive/path.js';
import { overviewOf } from '../remote/writer/upkeep/overview.js';
import { verifyAll } from '../remote/writer/upkeep/verify.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface VerifyMirrorResult {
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

/**
 * Reads all that a mirror offers, as its clients would. It needs no secret key.
 * @example
 * const { unavailable } = await verifyMirror('store', 'public');
 */
export async function verifyMirror(
  store: StoreRef,
  location: string,
  options: NetworkOptions = {},
): Promise<VerifyMirrorResult> {
  const settings = transferOptions(options);
  return withStore(store, options, async (opened) =>
    verifyAll(opened, await overviewOf(opened, location, settings), settings),
  );
}
