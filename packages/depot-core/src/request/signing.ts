// What the operations that sign share.

import type { PassphraseOptions, SigningKeyOptions } from '../remote/trust/key-options.js';
import { remembered } from '../task/memo.js';
import { refuseTogether, refuseWithout } from './options.js';

export interface KeyOptions extends PassphraseOptions {
  /** Signs with the secret key in this file. */
  readonly key?: string | undefined;
  /** Signs through GnuPG. */
  readonly gpg?: boolean | undefined;
  /** Which of GnuPG's keys, where that is not clear. */
  readonly gpgKey?: string | undefined;
  /** The provider to sign as, if neither the key nor the selection tells. */
  readonly as?: string | undefined;
}

export function signingOptions(options: KeyOptions): SigningKeyOptions {
  const { key, askPassphrase: ask, gpg, gpgKey, as } = options;
  refuseTogether(options, 'key', 'gpg');
  refuseWithout(options, ['gpgKey'], 'gpg');
  const passphrase = options.passphrase ?? (process.env.DEPOT_KEY_PASSPHRASE || undefined);
  // A release opens the key twice, and the user is asked once.
  const answers = new Map<string, Promise<string>>();
  const askPassphrase: typeof ask =
    ask && ((file, attempt) => remembered(answers, `${attempt} ${file}`, () => ask(file, attempt)));
  return { keyFile: key, passphrase, askPassphrase, gpg: gpgKey ?? gpg, user: as };
}
