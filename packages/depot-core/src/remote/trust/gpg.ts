// Signing through the user's own GnuPG, for keys that its agent or a smart card guards.
import { realpathSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Key } from 'openpgp';
import { DepotError, type Detail } from '../../errors/error.js';
import { requireTools, runTool } from '../../host/programs.js';
import type { Task } from '../../task/task.js';
import { fingerprintOf, type KeyPart, pubkeyOf, readPubkey } from './pubkey.js';
import { firstThatSigns, type KeyChoice, namesUser, type Signer, signingPart } from './signer.js';

const GPG = { program: 'gpg', debian: 'gnupg' };

interface SecretKey {
  readonly fingerprint: string;
  readonly names: readonly string[];
  /** The fingerprints of the parts whose secret is on this machine or on a card. */
  readonly parts: readonly string[];
}

interface GpgChoice extends KeyChoice {
  readonly user: string;
  /** Anything by which gpg finds a key. */
  readonly named?: string | undefined;
}

/** Reads `--with-colons`, as GnuPG's doc/DETAILS has it. Field 15 of a key is "#" where its secret is absent. */
function parseKeyList(listing: string): SecretKey[] {
  const field = (entry: string, kind: string): string[] =>
    entry.split('\n').flatMap((line) => (line.startsWith(`${kind}:`) ? (line.split(':')[9] ?? []) : []));
  return listing
    .split(/^(?=sec:)/m)
    .filter((entry) => entry.startsWith('sec:'))
    .map((entry) => ({
      fingerprint: field(entry, 'fpr')[0] ?? '',
      names: field(entry, 'uid'),
      parts: entry.split(/^(?=ssb:)/m).flatMap((part) => (part.split(':')[14] === '#' ? [] : field(part, 'fpr'))),
    }));
}

/** Several only if the provider's pubkey holds them all. Genode's tools sign with its first, and so does this. */
function candidates(secrets: readonly SecretKey[], { user, named, fingerprints }: GpgChoice): readonly SecretKey[] {
  const known = fingerprints?.flatMap((wanted) => secrets.filter(({ fingerprint }) => fingerprint === wanted));
  if (known?.length) return known;
  const alike = secrets.filter(({ names }) => names.some((name) => namesUser(name, user)));
  const fitting = named !== undefined ? secrets : (known ?? (alike.length > 0 ? alike : secrets));
  if (fitting.length === 1) return fitting;
  const isUnclear = fitting.length > 1;
  const found = isUnclear ? 'several secret keys that could be' : 'no secret key that is';
  throw new DepotError('no-gpg-key', `gpg has ${found} the one of ${user}`, {
    details: [
      ...(fingerprints ?? []).map((fingerprint): Detail => ['known as', fingerprint]),
      ...secrets.map(({ fingerprint, names }): Detail => ['gpg has', `${fingerprint} ${names[0] ?? ''}`]),
    ],
    hint: isUnclear
      ? 'choose one with --gpg-key FINGERPRINT'
      : 'import it with "gpg --import", or sign with --key FILE',
  });
}

/** gpg's input is a pipe, so it has to be told the terminal on which its agent may ask for the passphrase. */
function terminalSetting(): Record<string, string> {
  return process.env.GPG_TTY || !isatty(0) ? {} : { GPG_TTY: realpathSync('/dev/fd/0') };
}

export async function gpgSigner(choice: GpgChoice, { signal }: Task): Promise<Signer> {
  requireTools('signing with --gpg', [GPG]);
  const { named, passphrase } = choice;
  const env = terminalSetting();
  const gpg = (args: readonly string[], input?: Uint8Array): Promise<Uint8Array> =>
    runTool(GPG, ['--batch', '--no-tty', ...args], { input, env, signal });
  const listing = await gpg(['--with-colons', '--list-secret-keys', '--', ...(named ? [named] : [])]);
  const secrets = parseKeyList(Buffer.from(listing).toString());
  const namedId = /^(?:0x)?([0-9a-f]{8,})!?$/i.exec(named ?? '')?.[1]?.toUpperCase();

  const { pubkey, part } = await firstThatSigns(candidates(secrets, choice), async ({ fingerprint, parts }) => {
    // Not `export-minimal`, which drops expired subkeys along with other people's certifications.
    const exported = await gpg(['--export-options', 'no-export-attributes', '--export', fingerprint]);
    const [key] = (await readPubkey(exported, `gpg's key ${fingerprint}`)).keys as [Key];
    for (const user of key.users) user.otherCertifications = [];
    const namedSubkey = namedId && parts.find((other) => other !== fingerprint && other.endsWith(namedId));
    const isUsable = (each: KeyPart): boolean => (namedSubkey ? [namedSubkey] : parts).includes(fingerprintOf(each));
    return { pubkey: pubkeyOf([key]), part: await signingPart(key, isUsable) };
  });
  const how = ['--digest-algo', 'SHA256', '--local-user', `${fingerprintOf(part)}!`];
  const sign = (args: readonly string[], bytes: Uint8Array): Promise<Uint8Array> => {
    if (passphrase === undefined) return gpg([...how, ...args], bytes);
    const firstLine = ['--pinentry-mode', 'loopback', '--passphrase-fd', '0'];
    return gpg([...firstLine, ...how, ...args], Buffer.concat([Buffer.from(`${passphrase.split('\n')[0]}\n`), bytes]));
  };
  return {
    pubkey,
    part,
    owned: secrets.map(({ fingerprint }) => fingerprint),
    detach: (bytes) => sign(['--no-armor', '--no-textmode', '--detach-sign'], bytes),
    clearsign: (text) => sign(['--clearsign'], Buffer.from(text)),
  };
}
