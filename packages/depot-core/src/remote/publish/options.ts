// What `publish` can be told. It has a file of its own so that its users need no types of the OpenPGP library.
import type { TransferOptions } from '../transport/locations.js';

export interface PublishOptions extends TransferOptions {
  /** Signs the provider's names with the secret key in this file. */
  readonly keyFile?: string | undefined;
  readonly passphrase?: string | undefined;
  /** Signs them through GnuPG; a string says with which key. */
  readonly gpg?: boolean | string | undefined;
  /** The provider, where neither the key nor the selection tells. */
  readonly user?: string | undefined;
  /** Also writes the signed archives as Genode's tools do. */
  readonly classic?: boolean | undefined;
  /** Where clients will find the target. */
  readonly urls?: readonly string[] | undefined;
  /** Publishes packages that cannot run. */
  readonly force?: boolean | undefined;
  /** Rebinds names that are published with other content. */
  readonly replace?: boolean | undefined;
}
