// Signing through the user's own GnuPG, for keys that its agent or a smart card guards.
import { realpathSync } from 'node:fs';
import { isatty } from 'node:tty';
import type { Key } from 'openpgp';
import { codeOf, DepotError, type Detail, waysOut } from '../../errors/error.js';
import { requireTools, runTool } from '../../host/programs.js';
import type { Task } from '../../task/task.js';
import { versionFiveKey } from './key-file.js';
import { fingerprintOf, type KeyPart, messageOf, pubkeyOf, readPubkey } from './pubkey.js';
import { firstThatSigns, type KeyChoice, namesUser, type Signer, signingPart } from './signer.js';
import { Verifier } from './verifier.js';

/** Runs gpg without a terminal, and gives its output. */
type Gpg = (args: readonly string[], input?: Uint8Array) => Promise<Uint8Array>;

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
  readonly gpgCommand?: string | undefined;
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
    ...(isUnclear
      ? { hint: 'choose one with --gpg-key FINGERPRINT' }
      : waysOut('import it with "gpg --import"', 'sign with --key FILE')),
  });
}

/** gpg's input is a pipe, so it has to be told the terminal on which its agent may ask for the passphrase. */
function terminalSetting(): Record<string, string> {
  return process.env.GPG_TTY || !isatty(0) ? {} : { GPG_TTY: realpathSync('/dev/fd/0') };
}

/** `command` is the program and its first arguments, as the variable GPG of Genode's tools has them. */
export function openGpg(command: string | undefined, { signal }: Task): Gpg {
  const [program = 'gpg', ...first] = command?.match(/\S+/g) ?? [];
  const [tool, env] = [{ program, debian: 'gnupg' }, terminalSetting()];
  requireTools('signing through GnuPG', [tool]);
  return (args, input) => runTool(tool, [...first, '--batch', '--no-tty', ...args], { input, env, signal });
}

/** SHA-256 is the only sound digest that Sculpt knows, but a larger curve needs a digest of its own size. */
function digestFor(part: KeyPart): string {
  const { curve = '' } = part.getAlgorithmInfo();
  return /384/.test(curve) ? 'SHA384' : /512|521/.test(curve) ? 'SHA512' : 'SHA256';
}

/** These go against settings in gpg.conf that would change the signature, or where it goes. */
const PLAIN_SIGNATURE = ['--default-sig-expire', '0', '--no-ask-sig-expire', '--output', '-'];

/** Other settings cannot be undone, such as a critical notation. A trial finds them before anything is written. */
async function requireVerifiable(user: string, signer: Signer): Promise<void> {
  const trial = await signer.clearsign('eris-depot trial signature\n');
  await new Verifier(user, signer.pubkey, {}).cleartext(trial).catch((error: unknown) => {
    if (codeOf(error) !== 'bad-signature') throw error;
    throw new DepotError('bad-key', `clients would refuse what gpg signs: ${messageOf(error)}`, {
      hint: 'remove the option that causes this from gpg.conf',
    });
  });
}

export async function gpgSigner(choice: GpgChoice, task: Task): Promise<Signer> {
  const { named, passphrase } = choice;
  const gpg = openGpg(choice.gpgCommand, task);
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
    const part = await signingPart(key, isUsable).catch((error: unknown) => {
      // The library passes over a subkey of version 5, whose fingerprint is longer than those of version 4.
      const unread = (namedSubkey ? [namedSubkey] : parts).find((other) => other.length === 64);
      throw unread && codeOf(error) === 'bad-key' ? versionFiveKey(`gpg's subkey ${unread}`) : error;
    });
    return { pubkey: pubkeyOf([key]), part };
  });
  const how = [...PLAIN_SIGNATURE, '--digest-algo', digestFor(part), '--local-user', `${fingerprintOf(part)}!`];
  const sign = (args: readonly string[], bytes: Uint8Array): Promise<Uint8Array> => {
    if (passphrase === undefined) return gpg([...how, ...args], bytes);
    const firstLine = ['--pinentry-mode', 'loopback', '--passphrase-fd', '0'];
    return gpg([...firstLine, ...how, ...args], Buffer.concat([Buffer.from(`${passphrase.split('\n')[0]}\n`), bytes]));
  };
  const signer: Signer = {
    pubkey,
    part,
    owned: secrets.map(({ fingerprint }) => fingerprint),
    detach: (bytes) => sign(['--no-armor', '--no-textmode', '--detach-sign'], bytes),
    clearsign: (text) => sign(['--clearsign'], Buffer.from(text)),
  };
  await requireVerifiable(choice.user, signer);
  return signer;
}
