// A provider's key from its own mirror, which counts only once the user has confirmed its fingerprint.
import { DepotError, type Detail, usageError, waysOut } from '../../errors/error.js';
import { absenceAt } from '../transport/absence.js';
import { Downloads } from '../transport/downloads.js';
import { openMirror, type TransferOptions } from '../transport/locations.js';
import { keysOf, PUBKEY_BYTES, type Pubkey, pubkeyName, readPubkey } from './pubkey.js';

/** Takes it as GnuPG prints it, in groups, or as people pass it on. A key ID is too short to prove a key. */
export function parseFingerprint(text: string): string {
  const digits = text.replace(/[\s:]/g, '').replace(/^0x/i, '').toUpperCase();
  if (/^([0-9A-F]{40}|[0-9A-F]{64})$/.test(digits)) return digits;
  throw usageError(
    `--fingerprint takes all 40 or 64 hexadecimal digits of one, not "${text.slice(0, 100)}"`,
    'the provider sees it with "gpg --show-keys pubkey"',
  );
}

/** Only the keys that are named: another one in the same file is vouched for by nobody. */
export function keysWithFingerprints(pubkey: Pubkey, wanted: readonly string[], source: string): Pubkey {
  const absent = wanted.find((fingerprint) => !pubkey.fingerprints.includes(fingerprint));
  if (absent === undefined) return keysOf(pubkey, wanted);
  throw new DepotError('wrong-fingerprint', `${source} does not hold the key with that fingerprint`, {
    details: [['expected', absent], ...pubkey.fingerprints.map((found): Detail => ['found', found])],
    hint: 'check the address, and ask the provider for the fingerprint of the primary key',
  });
}

export async function offeredKey(
  user: string,
  urls: readonly string[],
  options: TransferOptions,
): Promise<{ pubkey: Pubkey; source: string }> {
  const name = pubkeyName(user);
  const mirrors = await Promise.all(urls.map((url) => openMirror(url, options)));
  const offered = await new Downloads(options).get(mirrors, {
    name,
    maxBytes: PUBKEY_BYTES,
    fresh: true,
    accept: async (bytes, { location }) => ({ pubkey: await readPubkey(bytes, name), source: `${location}/${name}` }),
  });
  if (offered) return offered;
  const places = mirrors.map(({ location }) => location).join(' or ');
  throw new DepotError('no-pubkey', `${name} is not at ${places}${absenceAt(mirrors)}`, {
    ...waysOut(
      'check the name and the address',
      'give the key with --pubkey',
      'add a provider that has none with --unsigned',
    ),
  });
}
