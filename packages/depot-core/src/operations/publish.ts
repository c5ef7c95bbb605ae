import type { ArchivePath } from '../archive/path.js';
import { publish } from '../remote/publish/publish.js';
import { refuseTogether, refuseWithout, requireOption } from '../request/options.js';
import { type SelectionOptions, selectWords } from '../request/selection.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface PublishArchivesOptions extends SelectionOptions, NetworkOptions {
  /** A folder, or `s3://bucket/prefix`. */
  readonly to: string;
  /** Signs the provider's names with the secret key in this file. */
  readonly key?: string | undefined;
  /** Of that key. By default `$DEPOT_KEY_PASSPHRASE`. */
  readonly passphrase?: string | undefined;
  /** Signs the provider's names through GnuPG. */
  readonly gpg?: boolean | undefined;
  /** Which of GnuPG's keys, where that is not clear. */
  readonly gpgKey?: string | undefined;
  /** The provider, where neither the key nor the selection tells. */
  readonly as?: string | undefined;
  /** Also writes the `.tar.xz` and `.sig` files that Genode's tools read. */
  readonly classic?: boolean | undefined;
  /** Where others will find the target. */
  readonly url?: readonly string[] | undefined;
  /** Publishes packages that lack a ROM or cannot be linked. */
  readonly force?: boolean | undefined;
  /** Rebinds names that are published with other content. */
  readonly replace?: boolean | undefined;
}

export interface PublishResult {
  /** The closure of all that was selected. */
  readonly urn: string;
  /** How many archives that closure has. */
  readonly archives: number;
  /** Whose names were signed. */
  readonly provider?: string | undefined;
  readonly signed: readonly ArchivePath[];
}

/**
 * Writes archives to a folder or to S3. Anyone can fetch them by the URN and, if a key signs them, by name.
 * @example
 * const options = { arch: ['x86_64'], to: 'public', key: 'keys/secret.asc' };
 * const { urn, signed } = await publishArchives('store', ['ada/pkg/greeter'], options);
 */
export async function publishArchives(
  store: StoreRef,
  words: readonly string[],
  options: PublishArchivesOptions,
): Promise<PublishResult> {
  const { key, passphrase = process.env.DEPOT_KEY_PASSPHRASE, gpg, gpgKey, as, classic, url, force, replace } = options;
  const to = requireOption(options, 'to');
  refuseTogether(options, 'key', 'gpg');
  refuseWithout(options, ['gpgKey'], 'gpg');
  const signing = { keyFile: key, passphrase, gpg: gpgKey ?? gpg, user: as };
  const settings = { ...transferOptions(options), ...signing, classic, urls: url, force, replace };
  return withStore(store, options, async (opened) => {
    const selection = await selectWords(opened.reader(), words, options);
    const { urn, provider, signed } = await publish(opened, selection, to, settings);
    return { urn, archives: selection.archives.length, provider, signed };
  });
}
