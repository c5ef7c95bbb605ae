// GnuPG with a keyring of its own.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { scratch, writeTree } from './folders.js';

const homes = [];
afterAll(() => {
  for (const home of homes.splice(0)) execFileSync('gpgconf', ['--homedir', home, '--kill', 'gpg-agent']);
});

export function gnupg(passphrase = '') {
  const home = scratch();
  homes.push(home);
  // The agent's default takes a tenth of a second for each use of a passphrase.
  fs.writeFileSync(join(home, 'gpg-agent.conf'), 's2k-count 65536\ndefault-cache-ttl 0\n');
  const options = ['--homedir', home, '--batch', '--yes', '--pinentry-mode', 'loopback', '--passphrase', passphrase];
  const feed = (input, ...args) => execFileSync('gpg', [...options, ...args], { input, stdio: 'pipe' });
  const gpg = (...args) => feed(undefined, ...args);
  const fingerprints = (id) =>
    [
      ...gpg('--with-colons', '-k', id)
        .toString()
        .matchAll(/^fpr:+(\w+)/gm),
    ].map(([, found]) => found);
  const daysAgo = (days) => ['--faked-system-time', `${Math.floor(Date.now() / 1000 - days * 86400)}`];
  return Object.assign(gpg, {
    home,
    feed,
    daysAgo,
    /** Gives the fingerprint. */
    newKey(name, use = 'sign', life = 'never') {
      gpg(...daysAgo(9), '--quick-generate-key', `${name} <${name}@example.org>`, 'ed25519', use, life);
      return fingerprints(`<${name}@example.org>`)[0];
    },
    addSubkey(key, days) {
      gpg(...daysAgo(days), '--quick-add-key', key, 'ed25519', 'sign', 'never');
      return fingerprints(key).at(-1);
    },
    /** A minute from now, so that it is later than all that a test has signed. `number` counts from 1. */
    revokeSubkey: (key, number, reason = 0) =>
      feed(
        `key ${number}\nrevkey\ny\n${reason}\n\ny\nsave\n`,
        ...daysAgo(-1 / 1440),
        '--command-fd',
        '0',
        '--edit-key',
        key,
      ),
    revokeKey(key) {
      const certificate = fs.readFileSync(join(home, 'openpgp-revocs.d', `${key}.rev`), 'utf8');
      feed(certificate.replace(':-----BEGIN', '-----BEGIN'), '--import');
    },
    /** Gives the path of a file with what `--export` or the like writes. */
    exported: (what, ...keys) => join(writeTree({ key: gpg('--armor', what, ...keys) }), 'key'),
    /** What gpg says of a file with the .sig beside it. */
    verify: (file) => gpg('--status-fd', '1', '--verify', `${file}.sig`, file).toString(),
    /** Publishes an archive of the depot folder `source` as Genode's tools do. */
    tarball(source, archive, to, ...options) {
      const file = join(to, `${archive}.tar.xz`);
      fs.mkdirSync(join(file, '..'), { recursive: true });
      execFileSync('tar', ['-cJf', file, '-C', join(source, archive, '..'), archive.split('/').at(-1)]);
      gpg(...options, '--detach-sign', file);
      return file;
    },
  });
}
