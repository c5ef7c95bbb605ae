// Passwords come from the store's provider or from netrc, and go only to their own site.
import { join } from 'node:path';
import { loginFor, parseNetrc, withStoredPassword } from '@eris-depot/core/remote/transport/passwords';
import { expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, writeTree } from '../support/folders.js';
import { clientOf, mirror } from '../support/mirror.js';
import { newProvider, packageFiles } from '../support/project.js';

const NETRC = parseNetrc(`# machine commented.example login no password no
machine Ada.example login bob password "open \\"sesame\\"" account x
macdef init
machine macro.example login no password no

machine ada.example login eve password #2
machine port.example:8443 login bob password a
machine other.example login bob password b port 8443
machine 127.0.0.1 login bob
  password machine
default login all password all`);

it.each([
  ['https://ada.example/depot', 'bob:open "sesame"'],
  ['https://eve@ada.example', 'eve:#2'],
  ['https://own:pw@ada.example', 'own:pw'],
  ['https://port.example:8443', 'bob:a'],
  ['https://other.example:8443', 'bob:b'],
  ['http://127.0.0.1:8080', 'bob:machine'],
  ...['http://ada', 'https://port', 'https://other', 'https://macro', 'https://commented', 'https://x.ada'].map(
    (start) => [`${start}.example`],
  ),
])('netrc gives %s the login %s', (text, expected) => {
  const login = loginFor(new URL(text), new URL(text), NETRC);
  expect(login && `${login.user}:${login.password}`).toBe(expected);
});

it('a stored password goes only to its own scheme, host and port', () => {
  const stored = ['file:///srv', 'https://bob:pw@ada.example/depot'];
  expect(withStoredPassword('https://ada.example:443/nightly', stored)).toBe('https://bob:pw@ada.example/nightly');
  for (const url of [
    'http://ada.example',
    'https://ada.example:444',
    'https://ada.example.eve.example',
    'https://eve@ada.example',
  ])
    expect(withStoredPassword(url, stored)).toBe(url);
});

it('a project reaches a guarded mirror, and neither its files nor another server get the password', async () => {
  const ada = await newProvider();
  await ada.release(packageFiles('a', '1'));
  const right = `Basic ${btoa('bob:sesame')}`;
  ada.site.fault = (_, __, response) => response.req.headers.authorization !== right && response.writeHead(401).end();
  const { store } = await clientOf(ada.key, ada.site.url.replace('//', '//bob:sesame@'));
  const [cwd, env] = [scratch(), { NETRC: '/nonexistent' }];
  const bob = newDepot({ store, cwd, env });
  await bob.ok('init', 'ada/pkg/a', '--arch', 'x86_64');
  await bob.ok('install');
  const text = (await import('node:fs')).readFileSync(join(cwd, 'depot.toml'), 'utf8');
  expect(text).not.toContain('sesame');

  expect(await newDepot({ cwd, env }).fails('install')).toContain('machine 127.0.0.1 login USER');
  const HOME = writeTree({ '.netrc': 'machine 127.0.0.1\r\nlogin bob\r\npassword sesame\r\n' });
  await newDepot({ cwd, env: { HOME, NETRC: '' } }).ok('install', '--frozen');

  const seen = new Set();
  const other = await mirror(ada.folder, (_, __, response) => void seen.add(response.req.headers.authorization));
  writeTree({ 'depot.toml': text.replace(ada.site.url, other.url) }, cwd);
  await bob.ok('outdated');
  expect([...seen]).toEqual([undefined]);
});
