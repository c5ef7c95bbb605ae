import { writeContent } from '../remote/writer/publish/content.js';
import { atMirror, openExisting, requireKey } from '../remote/writer/upkeep/signed-change.js';
import { type SettingsOptions, withDefaults } from '../request/defaults.js';
import { lifetimeOf } from '../request/durations.js';
import { type KeyOptions, signingOptions } from '../request/signing.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface RenewMirrorOptions extends NetworkOptions, KeyOptions, SettingsOptions {
  /** For how long clients take each head from now on, such as `30d`, or `never`. By default as long as before. */
  readonly expires?: string | undefined;
}

export interface RenewResult {
  readonly provider: string;
  /** The number of the new head, and when clients stop taking it. */
  readonly sequence: number;
  readonly expires?: string | undefined;
}

/**
 * Signs a provider's catalog again under a new head. It also recovers what the mirror has lost of that catalog.
 * @example
 * const { expires } = await renewMirror('store', 'public', { key: 'keys/secret.asc', expires: '30d' });
 */
export async function renewMirror(
  store: StoreRef,
  location: string,
  given: RenewMirrorOptions = {},
): Promise<RenewResult> {
  const options = await withDefaults(given, ['key']);
  const lifetime = lifetimeOf(options.expires);
  const settings = { ...transferOptions(options), ...signingOptions(options) };
  requireKey(settings, 'mirror renew');
  return withStore(store, options, (opened) =>
    atMirror(opened, location, settings, async (mirror, signing) => {
      const catalog = await openExisting(mirror, signing);
      catalog.draft.touchAll();
      await writeContent(mirror, catalog);
      const { provider, sequence, expires } = await catalog.commit({ lifetime, renews: true });
      return { provider, sequence, expires: expires?.toISOString() };
    }),
  );
}
