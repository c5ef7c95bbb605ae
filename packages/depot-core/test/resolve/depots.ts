import { afterAll } from 'vitest';
import { scratch, writeTree } from '../../../../test/support/folders.js';
import { addDepot } from '../../src/store/add.js';
import { Store } from '../../src/store/store.js';

const open = [];
afterAll(() => Promise.all(open.map((store) => store.close())));

/** An open store that holds a depot of these files. */
export async function storeWith(files, options = {}) {
  const store = await Store.open(scratch());
  open.push(store);
  await addDepot(store, writeTree(files), options);
  return store;
}

export const readerWith = async (files, options) => (await storeWith(files, options)).reader();

/** The ways in which people save a text file. */
export const SAVED = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'a BOM': (text) => `\ufeff${text}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  'blank lines and trailing spaces': (text) => `\n${text.replaceAll('\n', '  \n\n')}`,
  'no final newline': (text) => text.trimEnd(),
};
