import { usageError } from '../errors/error.js';
import { warnOfClassicClients } from '../remote/trust/classic-clients.js';
import { gpgSigner } from '../remote/trust/gpg.js';
import { requireUser } from '../remote/trust/providers.js';
import { fileSigner } from '../remote/trust/signer.js';
import { rotateKey as rotate } from '../remote/writer/upkeep/rotate.js';
import { atMirror, requireKey } from '../remote/writer/upkeep/signed-change.js';
import { publishingDefaults, type SettingsOptions } from '../request/defaults.js';
import { refuseTogether, requireOption } from '../request/options.js';
import { type KeyOptions, signingOptions } from '../request/signing.js';
import { type StoreRef, withStore } from '../request/store.js';
import { type NetworkOptions, transferOptions } from '../request/transfer.js';

export interface RotateKeyOptions extends NetworkOptions, Omit<KeyOptions, 'as'>, SettingsOptions {
  /** A folder, or `s3://bucket/prefix`. By default the user's setting `target`. */
  readonly to?: string | undefined;
  /** The file with the new secret key, or that key's name in GnuPG. */
  readonly newKey?: string | undefined;
  readonly newGpgKey?: string | undefined;
  /** Of the new key. By default `$DEPOT_NEW_KEY_PASSPHRASE`; without that it is asked for, or the old key's is tried. */
  readonly newPassphrase?: string | undefined;
}

export interface RotateKeyResult {
  readonly provider: string;
  /** The fingerprints of the old key and of the new one. */
  readonly from: string;
  readonly to: string;
  /** The number of the head that the new key has signed. */
  readonly sequence: number;
  /** How many classic files were signed again. */
  readonly signedAgain: number;
}

/**
 * Hands a provider over to another key at a mirror. Clients follow by themselves, and the old key then stops counting.
 * @example
 * await rotateKey('store', 'ada', { to: 'public', key: 'keys/secret.asc', newKey: 'new-keys/secret.asc' });
 */
export async function rotateKey(store: StoreRef, user: string, given: RotateKeyOptions = {}): Promise<RotateKeyResult> {
  const options = await publishingDefaults(given);
  const { newKey, newGpgKey, askPassphrase } = options;
  const to = requireOption(options, 'to');
  requireUser(user);
  refuseTogether(options, 'newKey', 'newGpgKey');
  if (!newKey && !newGpgKey)
    throw usageError('key rotate needs the new key', 'add --new-key FILE; "depot key generate" makes one');
  const settings = { ...transferOptions(options), ...signingOptions(options), user };
  requireKey(settings, 'key rotate');
  const passphrase =
    options.newPassphrase ??
    (process.env.DEPOT_NEW_KEY_PASSPHRASE || (askPassphrase ? undefined : settings.passphrase));
  const next = newKey
    ? await fileSigner(newKey, { passphrase, askPassphrase })
    : await gpgSigner({ user, named: newGpgKey }, settings);
  return withStore(store, options, (opened) =>
    atMirror(opened, to, settings, async (mirror, old) => {
      if (!old) throw usageError('key rotate needs the old key');
      const { head, signedAgain } = await rotate(mirror, old, next);
      if (signedAgain > 0) {
        warnOfClassicClients(next, undefined, settings);
        options.onNote?.(
          `Sculpt OS and Genode's tools do not follow by themselves: their users need the new ${user}/pubkey`,
        );
      }
      const [from = '', to = ''] = [old.signer, next].map(({ pubkey }) => pubkey.fingerprints[0]);
      return { provider: user, from, to, sequence: head.sequence, signedAgain };
    }),
  );
}
