import { canonicalUrn } from '../archive/closure.js';
import { prune } from '../remote/writer/upkeep/prune.js';
import type { Pruned } from '../remote/writer/upkeep/results.js';
import { atMirror, requireKey } from '../remote/writer/upkeep/signed-change.js';
import { type SettingsOptions, withDefaults } from '../request/defaults.js';
import { secondsOf } from '../request/durations.js';
import { requireWholeNumber } from '../request/options.js';
import { type KeyOptions, signingOptions } from '../request/signing.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface PruneMirrorOptions extends NetworkOptions, KeyOptions, SettingsOptions {
  /** Closures to give up. Those that were published by URN alone stay unless they are named here. */
  readonly urns?: readonly string[] | undefined;
  /** First withdraws all but this many versions of each archive, sparing what those need. It needs the provider's key. */
  readonly keepLatest?: number | undefined;
  /** Spares what was written or still offered within this time, such as `12h`. By default `7d`; `0` spares nothing. */
  readonly grace?: string | number | undefined;
  /** Says what would be withdrawn and deleted, and changes nothing. */
  readonly dryRun?: boolean | undefined;
}

export type PruneResult = Pruned;

/**
 * Withdraws older versions from a mirror, and deletes the files that nothing kept needs.
 * @example
 * const { deleted } = await pruneMirror('store', 'public', { keepLatest: 3, key: 'keys/secret.asc' });
 */
export async function pruneMirror(
  store: StoreRef,
  location: string,
  given: PruneMirrorOptions = {},
): Promise<PruneResult> {
  const { keepLatest, dryRun, urns = [], grace = '7d' } = given;
  const options = keepLatest === undefined ? given : await withDefaults(given, ['key']);
  requireWholeNumber('keepLatest', keepLatest, 1);
  const choices = { keepLatest, urns: urns.map(canonicalUrn), graceSeconds: secondsOf('grace', grace) };
  const settings = { ...transferOptions(options), ...signingOptions(options), dryRun };
  if (keepLatest !== undefined) requireKey(settings, '--keep-latest');
  return withStore(store, options, (opened) =>
    atMirror(opened, location, settings, (mirror, signing) => prune(mirror, signing, choices)),
  );
}
