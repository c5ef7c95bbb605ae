// What `publish` can be told. It has a file of its own so that its users need no types of the OpenPGP library.
import type { ArchivePath } from '../../../archive/path.js';
import type { Effort } from '../../format/encoding/codec.js';
import type { TransferOptions } from '../../transport/locations.js';
import type { SigningKeyOptions } from '../../trust/key-options.js';
import type { Provider } from '../../trust/providers.js';

/** The options that `publish` and the operation `publishArchives` have in common. */
export interface PublishChoices {
  /** Also writes the `.tar.xz` and `.sig` files that Genode's tools read. */
  readonly classic?: boolean | undefined;
  /** Publishes packages that lack a ROM or cannot be linked. */
  readonly force?: boolean | undefined;
  /** Rebinds names that are published with other content. */
  readonly replace?: boolean | undefined;
  /** Adds nothing to `blocks/`. The mirror remembers this, and the effort. */
  readonly compact?: boolean | undefined;
  readonly effort?: Effort | undefined;
  /** Takes the provider's signed tarballs on the mirror into the catalog. It needs no selection. */
  readonly adopt?: boolean | undefined;
  /** Says what would be written, and changes nothing. */
  readonly dryRun?: boolean | undefined;
}

export interface PublishOptions extends PublishChoices, SigningKeyOptions, TransferOptions {
  /** Where clients will find the mirror. */
  readonly urls?: readonly string[] | undefined;
  /** The providers of the project that is released, for the page. */
  readonly providers?: readonly Provider[] | undefined;
  /** For how many seconds clients take each head. 0 is for ever; the head remembers it. */
  readonly lifetime?: number | undefined;
}

export interface Published {
  /** The closure of all that was selected. */
  readonly urn: string;
  /** Whose names were signed. */
  readonly provider?: string | undefined;
  readonly signed: readonly ArchivePath[];
  /** The archives that were not published here before, and those of them that came from tarballs. */
  readonly added: readonly ArchivePath[];
  readonly adopted: readonly ArchivePath[];
  readonly compact: boolean;
  readonly effort: Effort;
  /** The number of the head, and when clients stop taking it. */
  readonly sequence?: number | undefined;
  readonly expires?: string | undefined;
  readonly written: { readonly files: number; readonly bytes: number };
  /** The bytes of content that a client downloads who has none of it. */
  readonly download: number;
  /** If there are patches: the bytes for a client who has the versions before. */
  readonly update?: number | undefined;
}
