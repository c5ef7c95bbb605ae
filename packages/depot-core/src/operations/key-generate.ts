import { writeNewKey } from '../remote/trust/signer.js';
import { requireOption } from '../request/options.js';

export interface GenerateKeyOptions {
  /** The folder for `secret.asc` and `pubkey`. */
  readonly to: string;
}

/**
 * Makes an OpenPGP key that signs a user's names, and that Sculpt OS can verify.
 * @example
 * const { fingerprint } = await generateKey('ada', { to: 'new-keys' });
 */
export async function generateKey(user: string, options: GenerateKeyOptions): Promise<{ fingerprint: string }> {
  return { fingerprint: await writeNewKey(user, requireOption(options, 'to')) };
}
