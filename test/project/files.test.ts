// Reading depot.toml and depot.lock as people save and mistype them.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { writeClosure } from '../../packages/depot-core/src/archive/closure.js';
import { formatLock, readLock } from '../../packages/depot-core/src/project/lock-file.js';
import { findProjectFolder } from '../../packages/depot-core/src/project/places.js';
import { formatProject, readProject } from '../../packages/depot-core/src/project/project-file.js';
import { writeTree } from '../support/folders.js';

const SAVED = {
  'CRLF and a BOM': (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`,
  'UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'blank lines and no last line end': (text) => `\n${text.replaceAll('\n', '\n\n').trimEnd()}`,
};

const PROVIDER = '[providers.ada]\nurls = ["https://example.org"]\n';

describe('depot.toml', () => {
  const wanted = {
    board: 'pc',
    kernel: 'hw',
    packages: ['a.b/pkg/"x"'],
    providers: [{ user: 'a.b', urls: ['./m'], pubkey: 'k' }],
  };

  it.each(Object.entries(SAVED))('is read back with %s', async (_, save) => {
    const folder = writeTree({ 'depot.toml': save(formatProject(wanted)) });
    const providers = [{ user: 'a.b', urls: ['./m'], pubkeyFile: join(folder, 'k') }];
    expect(await readProject(folder)).toMatchObject({ ...wanted, providers });
  });

  it.each([
    ['# pakages\nboard = "pc"\npakages = [\n"a/pkg/b"]', 'unknown-setting', 3, 'did you mean "packages"'],
    [`${PROVIDER}pubkey = "k"\n[providers.bob]\nurl = "x"`, 'unknown-setting', 5, 'did you mean "urls"'],
    ['\n[provider.ada]\nurls = []', 'unknown-setting', 2, 'did you mean "providers"'],
    [`${PROVIDER}packages = []`, 'unknown-setting', 3, 'above the first'],
    ['__proto__ = 1', 'unknown-setting', 1, 'its keys are'],
    ...['key', 'target', 'genode'].map((key) => [`\n${key} = "x"`, 'unknown-setting', 2, 'a project cannot set it']),
    ['board = linux', 'bad-toml', 1, 'key = "value"'],
    ['board = "a"\nboard = "b"', 'bad-toml', 2, 'key = "value"'],
    ['packages = "ada/pkg/a"', 'bad-setting', 1, 'packages = ["…"]'],
    ['packages = [\n"ada/pkg/a",\n"ada/pgk/b",\n]', 'bad-archive-path', 3, 'did you mean "pkg"'],
    ['packages = ["ada/pkg/*"]', 'bad-setting', 1, 'depot search'],
    ['board = "pc"\nkernel = "hv"', 'unknown-kernel', 2, 'one of these'],
    [`\n${PROVIDER}`, 'bad-setting', 2, 'pubkey ='],
    ...['/etc/hostname', '../key', 'link/key', 'dangling'].map((path) => [
      `${PROVIDER}pubkey = "${path}"`,
      'outside-project',
      3,
      'inside',
    ]),
    ['scenario = "link/deploy.hid"', 'outside-project', 1, 'inside'],
  ])('refuses %j', async (text, code, line, hint) => {
    const folder = writeTree({ 'depot.toml': text, link: { link: '..' }, dangling: { link: '../absent' } });
    const place = { file: join(folder, 'depot.toml'), line };
    await expect(readProject(folder)).rejects.toMatchObject({ code, place, hint: expect.stringContaining(hint) });
  });

  it('counts above the working folder only if it is your own', () => {
    const folder = writeTree({ 'depot.toml': '', 'theirs/below': null });
    const theirs = join(folder, 'theirs/depot.toml');
    if (process.geteuid() === 0) {
      fs.writeFileSync(theirs, '');
      fs.chownSync(theirs, 12345, 12345);
    } else fs.symlinkSync('/etc/passwd', theirs);
    expect(findProjectFolder(join(folder, 'theirs/below'))).toBe(folder);
    expect(findProjectFolder(join(folder, 'theirs'))).toBe(join(folder, 'theirs'));
  });
});

describe('depot.lock', async () => {
  const some = await writeClosure([]);
  const archives = [
    { path: 'ada/pkg/b/1', urn: some },
    { path: 'ada/index/26.04', urn: some, size: 7 },
  ];
  const byPath = (list) => new Map(list.map((each) => [each.path, each]));
  const others = {
    sources: byPath([{ path: 'ada/src/b/1', urn: some }]),
    ports: new Map([['zlib', some]]),
    about: new Map(),
  };
  const lock = { urn: await writeClosure(archives), archives: byPath(archives), ...others };
  const text = formatLock(lock);
  const format1 = `# Written\nclosure ${lock.urn}\n\nada/index/26.04 ${some} 7\nada/pkg/b/1 ${some}\n`;

  it('is sorted, and does not state the closure', () => {
    expect(text.match(/^[^#\n].*/gm)).toEqual([
      'lock-format 2',
      `ada/index/26.04 ${some} 7`,
      `ada/pkg/b/1 ${some}`,
      `source ada/src/b/1 ${some}`,
      `port zlib ${some}`,
    ]);
  });

  it.each(Object.entries(SAVED))('is read back with %s', async (_, save) => {
    expect(await readLock(writeTree({ 'depot.lock': save(text) }))).toEqual(lock);
  });

  it.each([
    ['merge markers', `${format1}<<<<<<< HEAD\n`, 6],
    ['do not give the URN', format1.replace('b/1', 'b/2'), 2],
    ['twice', `${format1}ada/pkg/b/1 ${some}\n`, 6],
    ['malformed', format1.slice(0, -9), 5],
    ['malformed', format1.replace('ada/pkg', '../pkg'), 5],
    ['not an archive with its URN', format1.replace(' 7', ''), 4],
    ['"lock-format 2"', '', undefined],
  ])('is refused with "%s"', async (words, broken, line) => {
    await expect(readLock(writeTree({ 'depot.lock': broken }))).rejects.toMatchObject({
      code: 'bad-lock-file',
      message: expect.stringContaining(words),
      place: { line },
      hint: expect.stringContaining('depot install'),
    });
  });
});
