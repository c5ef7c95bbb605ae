// Which key signs. This has a file of its own so that its users need no types of the OpenPGP library.

export interface PassphraseOptions {
  /** The passphrase of the key file. An operation takes `$DEPOT_KEY_PASSPHRASE` by default. */
  readonly passphrase?: string | undefined;
  /** Called, up to three times, if the key in `file` is locked and no passphrase is given. `attempt` counts from 1. */
  readonly askPassphrase?: ((file: string, attempt: number) => Promise<string>) | undefined;
}

export interface SigningKeyOptions extends PassphraseOptions {
  /** Signs the provider's names with the secret key in this file. */
  readonly keyFile?: string | undefined;
  /** Signs them through GnuPG; a string says with which key. */
  readonly gpg?: boolean | string | undefined;
  /** The program to call for that, with any first arguments. */
  readonly gpgCommand?: string | undefined;
  /** The provider, where neither the key nor the selection tells. */
  readonly user?: string | undefined;
}
