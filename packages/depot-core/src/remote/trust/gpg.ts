// Signing through the user's own GnuPG, for keys that its agent or a smart card guards.
import type { Key } from 'openpgp';
import { DepotError, type Detail } from '../../errors/error.js';
import { requireTools, runTool } from '../../host/programs.js';
import type { Task } from '../../task/task.js';
import { readPubkey } from './pubkey.js';
import { type Signer, signingPart } from './signer.js';

const GPG = { program: 'gpg', debian: 'gnupg' };

interface SecretKey {
  readonly fingerprint: string;
  readonly names: readonly string[];
}

interface GpgChoice {
  readonly user: string;
  /** Anything by which gpg finds a key. */
  readonly named?: string | undefined;
  /** The keys that the provider is known by already. */
  readonly fingerprints?: readonly string[] | undefined;
}

function parseKeyList(listing: string): SecretKey[] {
  const field = (entry: string, kind: string): string[] =>
    entry.split('\n').flatMap((line) => (line.startsWith(`${kind}:`) ? (line.split(':')[9] ?? []) : []));
  return listing
    .split(/^(?=sec:)/m)
    .filter((entry) => entry.startsWith('sec:'))
    .map((entry) => ({ fingerprint: field(entry, 'fpr')[0] ?? '', names: field(entry, 'uid') }));
}

function choose(secrets: readonly SecretKey[], { user, named, fingerprints }: GpgChoice): SecretKey {
  const isUsers = (name: string): boolean => name.split(' ')[0] === user || name.includes(`<${user}@`);
  const alike = secrets.filter(({ names }) => names.some(isUsers));
  let fitting = alike.length > 0 && named === undefined ? alike : secrets;
  if (fingerprints && named === undefined) fitting = secrets.filter((key) => fingerprints.includes(key.fingerprint));
  const [only] = fitting;
  if (only && fitting.length === 1) return only;
  const found = only ? 'several secret keys that could be' : 'no secret key that is';
  throw new DepotError('no-gpg-key', `gpg has ${found} the one of ${user}`, {
    details: [
      ...(fingerprints ?? []).map((fingerprint): Detail => ['known as', fingerprint]),
      ...secrets.map(({ fingerprint, names }): Detail => ['gpg has', `${fingerprint} ${names[0] ?? ''}`]),
    ],
    hint: only ? 'choose one with --gpg-key FINGERPRINT' : 'import it with "gpg --import", or sign with --key FILE',
  });
}

export async function gpgSigner(choice: GpgChoice, { signal }: Task): Promise<Signer> {
  requireTools('signing with --gpg', [GPG]);
  const gpg = (args: readonly string[], input?: Uint8Array | string): Promise<Uint8Array> =>
    runTool(GPG, ['--batch', '--no-tty', ...args], { input, signal });
  const listing = await gpg(['--with-colons', '--list-secret-keys', '--', ...(choice.named ? [choice.named] : [])]);
  const { fingerprint } = choose(parseKeyList(Buffer.from(listing).toString()), choice);
  const exported = await gpg(['--export-options', 'export-minimal', '--export', fingerprint]);
  const pubkey = await readPubkey(exported, `gpg's key ${fingerprint}`);
  const part = await signingPart(pubkey.keys[0] as Key);
  const how = ['--digest-algo', 'SHA256', '--local-user', `${part.getFingerprint()}!`];
  return {
    pubkey,
    detach: (bytes) => gpg([...how, '--no-armor', '--no-textmode', '--detach-sign'], bytes),
    clearsign: (text) => gpg([...how, '--clearsign'], text),
  };
}
