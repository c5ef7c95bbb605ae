import { decodeBytes } from '@eris-depot/eris/node';
import { describe, expect, it } from 'vitest';
import { findFile } from '../../src/archive/reader.js';
import { archivesOf, select } from '../../src/resolve/selection.js';
import { keepClosure } from '../../src/store/keep.js';
import { readerWith, SAVED, storeWith } from './depots.js';

const DEPOT = {
  'ada/api/base/1/f': '',
  'bob/api/base/1/f': '',
  'ada/api/z/1/f': '',
  'ada/src/app/1/used_apis': 'base/1\nbob/api/base/1\n',
  'ada/src/app/1/api': 'z/1\n',
  'ada/bin/x86_64/app/1/app': '',
  'ada/bin/arm_v8a/app/1/app': '',
  'ada/dbg/x86_64/app/1/app.debug': '',
  'ada/raw/data/1/f': '',
  'ada/pkg/app/1/archives': 'ada/src/app/1\nada/raw/data/1\n',
};
const SOURCES = ['ada/api/base/1', 'ada/api/z/1', 'ada/pkg/app/1', 'ada/raw/data/1', 'ada/src/app/1', 'bob/api/base/1'];
const [X86, ARM] = ['ada/bin/x86_64/app/1', 'ada/bin/arm_v8a/app/1'];

describe('the scope of a selection', () => {
  it.each([
    ['ada/pkg/app', {}, SOURCES],
    ['ada/pkg/x86_64/app/1', {}, [...SOURCES, X86]],
    ['ada/pkg/app/1', { arches: ['x86_64', 'arm_v8a'] }, [...SOURCES, X86, ARM]],
    ['ada/pkg/app/1', { arches: ['x86_64'], source: true }, SOURCES],
    ['ada/pkg/app/1', { arches: ['x86_64'], debug: true }, [...SOURCES, X86, 'ada/dbg/x86_64/app/1']],
    ['ada/pkg/app/1', { arches: ['x86_64'], binary: true }, ['ada/pkg/app/1', 'ada/raw/data/1', X86]],
    [X86, {}, [X86, 'ada/src/app/1', 'ada/api/base/1', 'ada/api/z/1', 'bob/api/base/1']],
    [X86, { binary: true }, [X86]],
  ])('%s with %j', async (word, options, expected) => {
    expect(await select(await readerWith(DEPOT), [word], options)).toMatchObject({
      archives: expected.toSorted(),
      missing: [],
    });
  });

  it('needs no src for binaries, and says who needs what is missing', async () => {
    const reader = await readerWith({ 'ada/pkg/app/1/archives': '# sources\nada/src/app/1\n', [`${X86}/app`]: '' });
    expect((await select(reader, ['ada/pkg/app/1'], { arches: ['x86_64'], binary: true })).missing).toEqual([]);
    expect((await select(reader, ['ada/pkg/app/1'], { arches: ['x86_64'] })).missing).toEqual([
      { path: 'ada/src/app/1', neededBy: 'ada/pkg/app/1', place: { file: 'ada/pkg/app/1/archives', line: 2 } },
    ]);
    await expect(select(reader, ['ada/pkg/app/1'], { binary: true })).rejects.toMatchObject({ code: 'no-arch' });
    await expect(select(reader, ['ada/pkg/app/1'], { arches: ['x86-64'] })).rejects.toMatchObject({
      code: 'unknown-arch',
    });
  });

  it('takes a closure as it is, or narrows it', async () => {
    const store = await storeWith(DEPOT);
    const whole = await select(store.reader(), ['ada/pkg/app/1'], { arches: ['x86_64', 'arm_v8a'] });
    const urn = await keepClosure(store, archivesOf(whole));
    expect(await select(store.reader(), [urn])).toMatchObject({
      urn,
      archives: whole.archives,
      roots: ['ada/pkg/app/1'],
    });
    expect((await select(store.reader(), [urn], { arches: ['arm_v8a'], binary: true })).archives).toEqual([
      ARM,
      'ada/pkg/app/1',
      'ada/raw/data/1',
    ]);
    expect((await select(store.reader(), [urn], { source: true })).archives).toEqual(SOURCES);
  });
});

describe('list files', () => {
  const LISTS = ['ada/pkg/app/1/archives', 'ada/src/app/1/used_apis', 'ada/src/app/1/api'];
  const FORMS = {
    ...SAVED,
    'indentation and comments': (text) => `# list\n${text.replace(/^(?=.)/gm, '\t ').replace('\n', ' # why\n')}`,
    'Latin-1 in a comment': (text) => Buffer.from(`# Zoë\n${text}`, 'latin1'),
  };

  it.each(Object.keys(FORMS))('with %s give the same, and are stored as they are', async (form) => {
    const saved = Object.fromEntries(LISTS.map((file) => [file, FORMS[form](DEPOT[file])]));
    const reader = await readerWith({ ...DEPOT, ...saved });
    expect((await select(reader, ['ada/pkg/app/1'])).archives).toEqual(SOURCES);
    const { capability } = await findFile(reader, 'ada/pkg/app/1', 'archives');
    expect(Buffer.from(await decodeBytes(capability, reader.blocks))).toEqual(Buffer.from(saved[LISTS[0]]));
  });

  it.each([
    ['ada/pkg/p/1/archives', 'ada/scr/b/1', 'bad-archive-path'],
    ['ada/pkg/p/1/archives', 'ada/src/b', 'bad-archive-path'],
    ['ada/pkg/p/1/archives', '../../etc/passwd', 'bad-archive-path'],
    ['ada/pkg/p/1/archives', 'ada/api/base/1', 'bad-dependency'],
    ['ada/pkg/p/1/archives', 'ada/bin/x86_64/b/1', 'bad-dependency'],
    ['ada/src/s/1/used_apis', 'ada/src/b/1', 'bad-dependency'],
    ['ada/src/s/1/used_apis', 'base', 'bad-archive-path'],
  ])('%s with the line %s is refused, with file and line', async (file, line, code) => {
    const files = { [file]: `# first\n${line}\n` };
    const error = { code, place: { file, line: 2 } };
    await expect(storeWith(files)).rejects.toMatchObject(error);
    await expect(select(await readerWith(files, { force: true }), [file.replace(/\/\w+$/, '')])).rejects.toMatchObject(
      error,
    );
  });

  it('of an api are refused, since it has no dependencies', async () => {
    const place = { file: 'ada/api/a/1/used_apis', line: 1 };
    await expect(storeWith({ [place.file]: 'base/1\n' })).rejects.toMatchObject({ code: 'bad-dependency', place });
  });

  it('past the size limit are refused', async () => {
    await expect(storeWith({ 'ada/pkg/p/1/archives': '\n'.repeat(4 * 2 ** 20 + 1) })).rejects.toMatchObject({
      code: 'file-too-large',
    });
  });
});

describe('nested pkgs', () => {
  const pkgs = (lists) =>
    readerWith(
      Object.fromEntries(
        Object.entries(lists).map(([name, list]) => [
          `ada/pkg/${name}/1/archives`,
          list.map((other) => `ada/pkg/${other}/1\n`).join(''),
        ]),
      ),
    );

  it('may form diamonds, however many', async () => {
    const layers = Array.from({ length: 40 }, (_, n) =>
      ['l', 'r'].map((side) => [`${side}${n}`, n < 39 ? [`l${n + 1}`, `r${n + 1}`] : []]),
    );
    expect((await select(await pkgs(Object.fromEntries(layers.flat())), ['ada/pkg/l0/1'])).archives).toHaveLength(79);
  });

  it('may not form a cycle, which is shown as a chain', async () => {
    await expect(select(await pkgs({ top: ['a'], a: ['b'], b: ['a'] }), ['ada/pkg/top/1'])).rejects.toThrow(
      'cycle: ada/pkg/a/1 -> ada/pkg/b/1 -> ada/pkg/a/1',
    );
  });

  it('may nest 100 deep and no more', async () => {
    const reader = await pkgs(
      Object.fromEntries(Array.from({ length: 101 }, (_, n) => [`p${n}`, n < 100 ? [`p${n + 1}`] : []])),
    );
    expect((await select(reader, ['ada/pkg/p1/1'])).archives).toHaveLength(100);
    await expect(select(reader, ['ada/pkg/p0/1'])).rejects.toMatchObject({ code: 'pkg-too-deep' });
  });
});
