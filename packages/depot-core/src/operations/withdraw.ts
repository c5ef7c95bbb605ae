import type { ArchivePath } from '../archive/path.js';
import { usageError } from '../errors/error.js';
import { removeClassicFiles } from '../remote/writer/publish/classic.js';
import { writeContent } from '../remote/writer/publish/content.js';
import { atMirror, openExisting, requireKey } from '../remote/writer/upkeep/signed-change.js';
import { withdrawNamed } from '../remote/writer/upkeep/withdraw.js';
import { publishingDefaults, type SettingsOptions } from '../request/defaults.js';
import { requireOption } from '../request/options.js';
import { type KeyOptions, signingOptions } from '../request/signing.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface WithdrawArchivesOptions extends NetworkOptions, KeyOptions, SettingsOptions {
  /** A folder, or `s3://bucket/prefix`. By default the user's setting `target`. */
  readonly to?: string | undefined;
  /** Says what would be withdrawn, and changes nothing. */
  readonly dryRun?: boolean | undefined;
}

export interface WithdrawResult {
  readonly provider: string;
  readonly withdrawn: readonly ArchivePath[];
  /** The number of the head. */
  readonly sequence: number;
}

/**
 * Takes names out of a provider's catalog, and removes their tarballs. It refuses a name that a kept one needs.
 * Their bundles stay until the mirror is pruned.
 * @example
 * const { withdrawn } = await withdrawArchives('store', ['ada/pkg/greeter/1'], { to: 'public', key: 'keys/secret.asc' });
 */
export async function withdrawArchives(
  store: StoreRef,
  words: readonly string[],
  given: WithdrawArchivesOptions = {},
): Promise<WithdrawResult> {
  const options = await publishingDefaults(given);
  const to = requireOption(options, 'to');
  const [user, ...others] = new Set(words.map((word) => word.split('/')[0]));
  if (user === undefined) throw usageError('nothing is named', 'name archives with their versions');
  if (others.length > 0)
    throw usageError('a provider withdraws only its own names', 'withdraw those of each user with that key');
  const signing = signingOptions(options);
  const settings = {
    ...transferOptions(options),
    ...signing,
    user: signing.user ?? (/[*?]/.test(user) ? undefined : user),
    dryRun: options.dryRun,
  };
  requireKey(settings, 'withdraw');
  return withStore(store, options, (opened) =>
    atMirror(opened, to, settings, async (mirror, chosen) => {
      const catalog = await openExisting(mirror, chosen);
      const withdrawn = await withdrawNamed(mirror, catalog, words);
      await writeContent(mirror, catalog);
      const { provider, sequence } = await catalog.commit();
      await removeClassicFiles(mirror, withdrawn);
      return { provider, withdrawn, sequence };
    }),
  );
}
