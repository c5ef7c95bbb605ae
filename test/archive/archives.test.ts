import { existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { newDepot } from '../support/depot.js';
import { scratch, snapshot, writeTree } from '../support/folders.js';
import { noise } from '../support/noise.js';
import { plainFiles } from '../support/store.js';

const ARCHIVE = {
  'ada/raw/all/1/empty-file': '',
  'ada/raw/all/1/empty-folder': null,
  'ada/raw/all/1/dir/large': noise(100_000, 'large'),
  'ada/raw/all/1/dir/run': { executable: '#!/bin/sh\n' },
  'ada/raw/all/1/link': { link: 'dir/run' },
  'ada/raw/all/1/näme with "quotes"': 'text',
};

describe('add', () => {
  it('takes in every type of archive and passes over litter', async () => {
    const depot = newDepot();
    const archives = [
      'a-b/api/base/1',
      'a-b/bin/x86_64/app/1.2.3',
      'a-b/dbg/x86_64/app/1.2.3',
      'a-b/pkg/app/1',
      'a-b/raw/x/1',
      'a-b/src/app/1.2.3',
    ];
    const litter = [
      '.DS_Store',
      '.git/HEAD',
      'README',
      'var/pkg/x/1/f',
      'a-b/pubkey',
      'a-b/download',
      'a-b/src/.DS_Store',
      'a-b/src/app/1.2.3.hash',
      'a-b/src/app/1.2.3.tar.xz',
      'a-b/src/app/1.2.3.tar.xz.sig',
      'a-b/src/app/1.2.3~/f',
      'a-b/src/app/incomplete/f',
      'a-b/src/app/compare/f',
      'a-b/bin/x86_64/app/1.2.3.build/f',
      'a-b/index/26.04.xz',
      'a-b/index/26.04~',
      'a-b/notes/a/b/c',
    ];
    const files = [...archives.map((path) => `${path}/file`), 'a-b/index/26.04', ...litter];
    const { stderr } = await depot.ok('add', writeTree(Object.fromEntries(files.map((name) => [name, 'abc']))));
    expect(stderr).not.toContain('warning');
    const listed = [...archives, 'a-b/index/26.04'].sort();
    expect(await depot.json('ls')).toEqual(
      listed.map((path) => ({ path, urn: expect.stringMatching(/^urn:eris:/), size: 3 })),
    );
    expect(await depot.lines('ls', '*/x86_64/*')).toEqual(archives.slice(1, 3));
  });

  it('passes over a folder at the top that it cannot read', async () => {
    const source = writeTree({ 'ada/raw/x/1/file': 'x' });
    const latin1 = Buffer.from(join(source, 'caf\xe9'), 'latin1');
    mkdirSync(latin1);
    expect((await newDepot().ok('add', source)).stderr).toMatch(/warning: skipped .*added 1 archive/s);
    rmdirSync(latin1);
  });

  it('binds a name once, names the files that differ, and then adds nothing at all', async () => {
    const depot = newDepot();
    const first = writeTree({ 'ada/raw/x/1/same': 's', 'ada/raw/x/1/edited': '1' });
    await depot.ok('add', first);
    expect(await depot.json('add', first)).toMatchObject([{ status: 'unchanged' }]);
    const before = plainFiles(depot.store);
    const second = writeTree({
      'ada/raw/x/1/same': 's',
      'ada/raw/x/1/edited': '2',
      'ada/raw/x/1/new': 'n',
      'ada/raw/y/1/f': 'f',
    });
    expect(await depot.fails('add', second)).toMatch(
      /ada\/raw\/x\/1 is already .*\n +changed +edited\n +added +new\n +hint: .*--replace/,
    );
    expect(plainFiles(depot.store)).toEqual(before);
    await depot.ok('add', second, '--replace');
    expect((await depot.ok('cat', 'ada/raw/x/1/edited')).stdout).toBe('2');
  });

  it('keeps an empty bin archive, with a warning', async () => {
    const depot = newDepot();
    expect((await depot.ok('add', writeTree({ 'ada/bin/x86_64/app/1': null }))).stderr).toContain(
      'warning: ada/bin/x86_64/app/1 is empty',
    );
    expect(await depot.lines('ls')).toEqual(['ada/bin/x86_64/app/1']);
  });

  it('keeps a link that leaves its archive as a link, and never follows it', async () => {
    const depot = newDepot();
    const secret = join(writeTree({ secret: 'secret' }), 'secret');
    const source = writeTree({
      'ada/raw/x/1/out': { link: secret },
      'ada/raw/x/1/up': { link: '../2' },
      'ada/raw/x/2': { link: join(secret, '..') },
    });
    const { stderr } = await depot.ok('add', source);
    expect(stderr).toContain('warning: ada/raw/x/1/out is a link');
    expect(stderr).toContain('warning: ada/raw/x/1/up is a link');
    expect(await depot.json('ls')).toMatchObject([{ path: 'ada/raw/x/1', size: 0 }]);
    expect(await depot.fails('cat', 'ada/raw/x/1/out')).toContain('leads outside');
    const out = scratch();
    await depot.ok('export', 'ada/raw/x/1', '--to', out);
    expect(snapshot(join(out, 'ada/raw/x/1'))).toEqual({ out: `link ${secret}`, up: 'link ../2' });
  });

  it('says what is wrong with a source that is no depot', async () => {
    const depot = newDepot();
    const folder = writeTree({ file: 'x' });
    expect(await depot.fails('add', join(folder, 'absent'))).toContain('there is no folder');
    expect(await depot.fails('add', join(folder, 'file'))).toContain('is not a folder');
    expect(await depot.fails('add', folder)).toContain('--as');
    expect(await depot.fails('add', folder, '--as', 'ada/raw/../1')).toContain('is not an archive path');
    expect(await depot.fails('add', join(depot.store, '..'), '--as', 'ada/raw/x/1')).toContain('lies inside');
    expect(await depot.fails('add', 'urn:eris:SHORT')).toContain('URN');
  });
});

describe('export and cat', () => {
  it('give back the same files, links and executable bits, as copies', async () => {
    const depot = newDepot();
    const source = writeTree(ARCHIVE);
    const [{ urn }] = await depot.json('add', source);
    const [out, again] = [scratch(), scratch()];
    await depot.ok('export', 'ada/raw/all', '--to', out);
    expect(snapshot(out)).toEqual(snapshot(source));
    expect(await depot.json('export', urn, '--to', out)).toEqual({
      path: out,
      written: [],
      unchanged: ['ada/raw/all/1'],
    });

    writeFileSync(join(out, 'ada/raw/all/1/dir/run'), 'edited');
    await depot.ok('export', 'ada/raw/all/1', '--to', again);
    expect(snapshot(again)).toEqual(snapshot(source));
    expect(await depot.fails('export', 'ada/raw/all/1', '--to', out)).toMatch(/changed +dir\/run/);
    expect(readFileSync(join(out, 'ada/raw/all/1/dir/run'), 'utf8')).toBe('edited');
    await depot.ok('export', 'ada/raw/all/1', '--to', out, '--replace');
    expect(snapshot(out)).toEqual(snapshot(source));

    for (const file of ['ada/raw/all/1/link', 'ada/raw/all/dir/run', `${urn}/dir/run`])
      expect((await depot.ok('cat', file)).stdout).toBe('#!/bin/sh\n');
    expect(await depot.fails('cat', 'ada/raw/all/1/dir/rum')).toMatch(/nearest +dir\/run/);
    expect(await depot.fails('cat', 'ada/raw/all/1/dir')).toContain('is a folder');
    expect(await depot.fails('cat', 'ada/raw/all/2/dir/run')).toMatch(/nearest +ada\/raw\/all\/1/);
  });

  it('never writes through a link in the target folder', async () => {
    const depot = newDepot();
    await depot.ok('add', writeTree(ARCHIVE));
    const [out, elsewhere] = [scratch(), scratch()];
    mkdirSync(join(out, 'ada'));
    symlinkSync(elsewhere, join(out, 'ada/raw'));
    expect(await depot.fails('export', 'ada/raw/all/1', '--to', out, '--replace')).toContain('is a link');
    expect(readdirSync(elsewhere)).toEqual([]);
  });

  it('writes nothing if an archive is missing', async () => {
    const depot = newDepot();
    await depot.ok('add', writeTree({ 'ada/pkg/p/1/archives': 'ada/raw/absent/1\n' }));
    const out = join(scratch(), 'out');
    expect(await depot.fails('export', 'ada/pkg/p/1', '--to', out)).toContain('ada/pkg/p/1 needs ada/raw/absent/1');
    expect(existsSync(out)).toBe(false);
  });
});
