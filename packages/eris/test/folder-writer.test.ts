import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratch, snapshot, writeTree } from '../../../test/support/folders.js';
import { noise } from '../../../test/support/noise.js';
import { FolderWriter } from '../src/node/folder-writer.js';

const file = (name, size = 0) => ({ name, size, executable: false });
const listing = (more) => ({ files: [], links: [], emptyFolders: [], ...more });

it.each([1, 1000, 2 ** 20, 2 ** 23])('writes the same files from chunks of %i bytes', async (step) => {
  const sizes = step === 1 ? [0, 3, 0, 1, 0] : [0, 2 ** 20, 0, 5, 2 ** 21, 2 ** 20 - 5, ...Array(300).fill(7), 0];
  const contents = sizes.map((size, index) => [`folder${index % 3}/${index}`, noise(size, index)]);
  const files = contents.map(([name, { length }], index) => ({ ...file(name, length), executable: index === 1 }));
  const folder = join(scratch(), 'new');
  const writer = new FolderWriter(folder);
  await writer.begin({ files, links: [{ name: 'link', target: '../out' }], emptyFolders: ['a/empty'] });
  const all = Buffer.concat(contents.map(([, bytes]) => bytes));
  for (let at = 0; at < all.length; at += step) await writer.write(all.subarray(at, at + step));
  await writer.end();
  const expected = { ...Object.fromEntries(contents), 'folder1/1': { executable: contents[1][1] } };
  expect(snapshot(folder)).toEqual(snapshot(writeTree({ ...expected, link: { link: '../out' }, 'a/empty': null })));
});

it.each([
  ['a name that leads up', { files: [file('../up')] }],
  ['an absolute name', { emptyFolders: ['/top'] }],
  ['a name twice', { files: [file('a')], links: [{ name: 'a', target: 'b' }] }],
  ['a file below a link', { files: [file('a/b')], links: [{ name: 'a', target: '..' }] }],
  ['a link with no target', { links: [{ name: 'a', target: '' }] }],
])('makes nothing of a listing with %s', async (_, more) => {
  const parent = scratch();
  await expect(new FolderWriter(join(parent, 'new')).begin(listing(more))).rejects.toMatchObject({ name: 'ErisError' });
  expect(readdirSync(parent)).toEqual([]);
});

it('passes on what the system refuses, with its code and path', async () => {
  const folder = join(scratch(), 'new');
  const writer = new FolderWriter(folder);
  await writer.begin(listing({ files: [file('taken')], links: [{ name: 'link', target: 'taken' }] }));
  writeTree({ taken: '' }, folder);
  await expect(writer.end()).rejects.toMatchObject({ code: 'EEXIST', syscall: 'open', path: join(folder, 'taken') });
  expect(existsSync(join(folder, 'link'))).toBe(false);
});
