import { overviewOf } from '../remote/writer/upkeep/overview.js';
import type { Verified } from '../remote/writer/upkeep/results.js';
import { verifyAll } from '../remote/writer/upkeep/verify.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export type VerifyMirrorResult = Verified;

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
