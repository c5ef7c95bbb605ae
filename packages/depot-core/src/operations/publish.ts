import type { ArchivePath } from '../archive/path.js';
import { providersOf } from '../project/providers.js';
import { EFFORTS } from '../remote/format/encoding/codec.js';
import { publicLocation } from '../remote/transport/locations.js';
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

export interface PublishArchivesOptions extends SelectionOptions, NetworkOptions, KeyOptions {
  /** A folder, or `s3://bucket/prefix`. By default the target of the user's settings. */
  readonly to?: string | undefined;
  /** Publishes the project's own archives with their binaries. Those that have changed get this version. */
  readonly release?: string | undefined;
  /** Also writes the `.tar.xz` and `.sig` files that Genode's tools read. */
  readonly classic?: boolean | undefined;
  /** Where others will find the target. */
  readonly url?: readonly string[] | undefined;
  /** Publishes packages that lack a ROM or cannot be linked. */
  readonly force?: boolean | undefined;
  /** Rebinds names that are published with other content. */
  readonly replace?: boolean | undefined;
  /** Adds nothing to `blocks/`. The target remembers this, and the effort. */
  readonly compact?: boolean | undefined;
  readonly effort?: 'fast' | 'best' | undefined;
  /** For how long clients take each head from now on, such as `30d`, or `never`. */
  readonly expires?: string | undefined;
  /** Takes the provider's signed tarballs on the target into the catalog. It needs no selection. */
  readonly adopt?: boolean | undefined;
  /** Says what would be written, and changes nothing. */
  readonly dryRun?: boolean | undefined;
}

export interface PublishResult {
  /** The closure of all that was selected. */
  readonly urn: string;
  /** How many archives that closure has. */
  readonly archives: number;
  readonly target: string;
  /** Whose names were signed. */
  readonly provider?: string | undefined;
  readonly signed: readonly ArchivePath[];
  /** The archives that were not published there before, and those of them that came from tarballs. */
  readonly added: readonly ArchivePath[];
  readonly adopted: readonly ArchivePath[];
  readonly compact: boolean;
  readonly effort: 'fast' | 'best';
  /** The number of the head, and when clients stop taking it. */
  readonly sequence?: number | undefined;
  readonly expires?: string | undefined;
  readonly written: { readonly files: number; readonly bytes: number };
  /** The bytes of content that a client downloads who has none of it. */
  readonly download: number;
  /** If there are patches: the bytes for a client who has the versions before. */
  readonly update?: number | undefined;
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
  const { classic, url, force, replace, compact, effort, adopt, dryRun } = options;
  const to = requireOption(options, 'to');
  requireChoice('effort', effort, EFFORTS);
  const choices = {
    classic,
    urls: url,
    force,
    replace,
    compact,
    effort,
    adopt,
    dryRun,
    lifetime: lifetimeOf(options.expires),
  };
  const settings = { ...transferOptions(options), ...signingOptions(options), ...choices };
  const select = async (opened: Store): Promise<Selection | undefined> => {
    if (release !== undefined)
      return (await import('../request/own-release.js')).selectOwnRelease(
        opened,
        words,
        { ...options, release, to },
        settings,
      );
    if (adopt && words.length === 0) return undefined;
    return inFile?.select(opened) ?? selectWords(opened.reader(), words, options);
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
