import { codeOf } from '../errors/error.js';
import { providersOf } from '../project/providers.js';
import { EFFORTS } from '../remote/format/encoding/codec.js';
import { publicLocation } from '../remote/transport/locations.js';
import type { PublishChoices, Published } from '../remote/writer/publish/options.js';
import { publish } from '../remote/writer/publish/publish.js';
import { selectedClosureFile } from '../request/closure-file.js';
import { projectOf, publishingDefaults, selectionDefaults } from '../request/defaults.js';
import { lifetimeOf } from '../request/durations.js';
import { requireChoice, requireOption } from '../request/options.js';
import { settleRelease } from '../request/release.js';
import { type SelectionOptions, selectWords } from '../request/selection.js';
import { type KeyOptions, signingOptions } from '../request/signing.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';
import type { Selection } from '../resolve/selection.js';
import type { Store } from '../store/store.js';

export interface PublishArchivesOptions extends PublishChoices, SelectionOptions, NetworkOptions, KeyOptions {
  /** A folder, or `s3://bucket/prefix`. By default the user's setting `target`. */
  readonly to?: string | undefined;
  /** Publishes the project's own archives with their binaries. Those that have changed get this version. */
  readonly release?: string | undefined;
  /** Where others will find the mirror. */
  readonly url?: readonly string[] | undefined;
  /** For how long clients take each head from now on, such as `30d`, or `never`. */
  readonly expires?: string | undefined;
}

export interface PublishResult extends Published {
  /** How many archives the closure has. */
  readonly archives: number;
  /** The mirror, without a password. */
  readonly target: string;
}

/**
 * Writes archives to a folder or to S3. Anyone can fetch them by the URN and, if a key signs them, by name.
 * @example
 * const options = { arch: ['x86_64'], to: 'public', key: 'keys/secret.asc', compact: true };
 * const { urn, signed, written } = await publishArchives('store', ['ada/pkg/greeter'], options);
 */
export async function publishArchives(
  store: StoreRef,
  words: readonly string[],
  given: PublishArchivesOptions = {},
): Promise<PublishResult> {
  const closureFile = await selectedClosureFile(words);
  const inFile = closureFile && (await settleRelease(words, given, closureFile));
  const own = await publishingDefaults(given);
  const { release } = given;
  const options = inFile || release !== undefined ? own : await selectionDefaults(words, own);
  const to = requireOption(options, 'to');
  requireChoice('effort', options.effort, EFFORTS);
  const head = { urls: options.url, lifetime: lifetimeOf(options.expires) };
  const settings = { ...options, ...transferOptions(options), ...signingOptions(options), ...head };
  const select = async (opened: Store): Promise<Selection | undefined> => {
    if (release !== undefined)
      return (await import('../request/own-release.js')).selectOwnRelease(
        opened,
        words,
        { ...options, release, to },
        settings,
      );
    if (options.adopt && words.length === 0) return undefined;
    if (inFile) return inFile.select(opened);
    return selectWords(opened.reader(), words, options).catch(async (error: unknown) => {
      if (codeOf(error) === 'missing-archive')
        await (await import('../request/own-release.js')).refuseSources(words, options);
      throw error;
    });
  };
  return withStore(store, options, async (opened) => {
    const selection = await select(opened);
    if (selection?.reader.isClosure && (options.key !== undefined || options.gpg))
      (await import('../request/own-release.js')).refuseUnreleased(opened, selection);
    const providers = await providersOf(opened, release === undefined ? undefined : await projectOf(options), {});
    const { urn, ...published } = await publish(opened, selection, to, { ...settings, providers });
    return {
      urn,
      archives: (selection?.archives ?? published.adopted).length,
      target: publicLocation(to),
      ...published,
    };
  });
}
