import { Decoder, Encoder, Tag } from 'cbor-x';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { noReference, referenceJson } from '../../../test/support/reference.js';
import * as eris from '../src/index.js';
import { capabilities, damaged } from './arbitraries.js';
import { fromHex, hex, thrown, Workbench } from './support.js';

const { capability: nothing } = await eris.encode(new Uint8Array(0));
const file = { type: 'file', capability: nothing, size: 0, executable: false };
const nested = (capability) => ({ type: 'index', capability });
const indexOf = (entries) => new Map(Object.entries(entries));

const plainCbor = { useRecords: false, mapsAsObjects: false, tagUint8Array: false };
const cbor = (value) => hex(new Encoder(plainCbor).encode(value));
const CAPABILITY = new Tag(eris.capabilityToBytes(nothing), 276);
const FILE = [0, CAPABILITY, 0];
const HEAD = 'da657269748202';
/** An index as no careful writer would make it. */
const raw = (...rows) => HEAD + (0xa0 + rows.length).toString(16) + rows.flat().map(cbor).join('');

describe.skipIf(noReference)('the reference indexes', () => {
  const [v1, lzip, everything, empty] = noReference ? [] : referenceJson('eris/eris-fs-and-link.json').cases;

  test('of version 2 are written again byte for byte', async () => {
    for (const { index_hex, urn } of [lzip, everything, empty]) {
      const index = new Map([...eris.decodeIndex(fromHex(index_hex))].reverse());
      expect(hex(eris.encodeIndex(index))).toBe(index_hex);
      expect(eris.formatUrn(await eris.writeIndex(index))).toBe(urn);
    }
  });

  test('hold every type of entry', () => {
    expect(Object.fromEntries(eris.decodeIndex(fromHex(everything.index_hex)))).toMatchObject({
      z: { type: 'file', size: 23, executable: false },
      aa: { type: 'file', size: 24, executable: true },
      é: { type: 'link', target: '/a//b/' },
      aaa: { type: 'file', size: 256, compression: 'lzip' },
      'long-name': { type: 'index' },
      'a/b': { type: 'link', target: '../c' },
      'a/z': { type: 'link', target: '' },
    });
  });

  test('of version 1 get their sizes from the content', async () => {
    const store = new eris.MemoryBlockStore();
    const expected = { 'latest.txt': { type: 'link', target: 'hello.txt' } };
    for (const [path, text] of Object.entries(v1.files)) {
      expected[path] = { ...file, ...(await eris.encode(Buffer.from(text), store)) };
    }
    await eris.encode(fromHex(v1.index_hex), store);
    expect(Object.fromEntries(await eris.readTree(eris.parseUrn(v1.urn), store))).toEqual(expected);
  });
});

test('any index is read back, and its keys are in the order of their CBOR', () => {
  const letters = fc.constantFrom('a', 'b', ' ', 'é', '\ufeff', '\uffff', '😀', '\n', '__proto__');
  const names = fc.string({ unit: letters, minLength: 1, maxLength: 26, size: 'max' });
  const paths = fc.array(fc.oneof(names, letters), { minLength: 1, maxLength: 3 }).map((parts) => parts.join('/'));
  const plain = (model) => fc.record(model, { noNullPrototype: true });
  const entries = fc.oneof(
    plain({ type: fc.constant('file'), capability: capabilities, size: fc.maxSafeNat(), executable: fc.boolean() }),
    plain({ type: fc.constant('link'), target: fc.string({ unit: fc.constantFrom('/', '.', 'é', 'a') }) }),
    capabilities.map(nested),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(paths, entries), { maxLength: 30, size: 'max' }), (rows) => {
      const index = new Map(rows.filter(([path]) => !rows.some(([other]) => path.startsWith(`${other}/`))));
      const bytes = eris.encodeIndex(index);
      expect(eris.decodeIndex(bytes)).toEqual(index);
      const keys = [...new Decoder(plainCbor).decode(Buffer.from(bytes)).value[1].keys()].map(cbor);
      expect(keys).toEqual(keys.toSorted());
    }),
  );
});

test.each([
  ['..', raw([['a', '..', 'b'], FILE]), '"a/../b" has the component ".."'],
  ['.', raw([['.'], FILE]), 'the component "."'],
  ['an absolute path', raw([['', 'etc'], FILE]), 'an empty component'],
  ['an empty path', raw([[], FILE]), 'a path is empty'],
  ['a slash', raw([['../a'], FILE]), 'a "/" within'],
  ['NUL', raw([['a\0'], FILE]), 'NUL'],
  ['a duplicate', raw([['a'], FILE], [['a'], FILE]), '"a" occurs twice'],
  ['a file below a link', raw([['a', 'b'], FILE], [['a.'], FILE], [['a'], [2, ['', 'etc']]]), '"a/b" lies below'],
  ['.. in version 1', `da657269748201a1${cbor('../a')}${cbor([0, CAPABILITY])}`, 'the component ".."'],
  ['a joined path in version 2', raw(['a/b', FILE]), 'expected CBOR array'],
  ['invalid UTF-8', `${HEAD}a18162c328${cbor(FILE)}`, 'not valid UTF-8'],
  ['a slash in a target', raw([['a'], [2, ['b/c']]]), 'invalid target'],
  ['an unknown entry', raw([['a'], [4, CAPABILITY]]), '"a" is not a file'],
  ['no length', raw([['a'], [0, CAPABILITY]]), '"a" is not a file'],
  ['a negative length', raw([['a'], [0, CAPABILITY, -1]]), 'found negative number'],
  ['an inexact length', raw([['a'], [0, CAPABILITY, 2n ** 60n]]), 'too large'],
  ['a short capability', raw([['a'], [3, new Tag(Buffer.alloc(65), 276)]]), '66 bytes, not 65'],
  ['trailing bytes', `${raw()}00`, 'after its end'],
  ['a missing entry', `${HEAD}a1`, 'cut short'],
  ['an indefinite length', `${HEAD}bfff`, 'no definite length'],
  ['deep nesting', `${HEAD}a1${'81'.repeat(1_000_000)}`, 'expected CBOR text'],
  ['another version', 'da657269748203a0', 'version 3'],
  ['other content', hex(Buffer.from('hello')), 'ERIS-FS tag'],
])('an index with %s is refused', (_, bytes, reason) => {
  expect(thrown(() => eris.decodeIndex(fromHex(bytes)))).toMatchObject({
    code: 'bad-index',
    message: expect.stringContaining(reason),
  });
});

test.each([
  ['entries', `${HEAD}baffffffff`],
  ['components', `${HEAD}a19affffffff`],
  ['depth', raw([Array(257).fill('a'), FILE])],
  ['name length', raw([['é'.repeat(128)], FILE])],
  ['path length', raw([Array(20).fill('a'.repeat(255)), FILE])],
])('an index past the limit of %s is refused', (_, bytes) => {
  expect(thrown(() => eris.decodeIndex(fromHex(bytes))).code).toBe('index-too-large');
});

test.each([{ '../a': file }, { 'a/': file }, { a: file, 'a/b': file }, { '\ud800': file }])(
  'what could not be read is not written: case %#',
  (entries) => expect(thrown(() => eris.encodeIndex(indexOf(entries))).code).toBe('bad-index'),
);

test('a damaged index gives a typed error, or an index that can be written', () => {
  const bytes = eris.encodeIndex(indexOf({ 'a/b': { type: 'link', target: '../é' }, 'a/c': file, d: nested(nothing) }));
  const property = fc.property(damaged(bytes), (input) => {
    const error = thrown(() => eris.decodeIndex(input));
    if (error) expect(['bad-index', 'index-too-large']).toContain(error.code);
    else expect(eris.decodeIndex(eris.encodeIndex(eris.decodeIndex(input)))).toEqual(eris.decodeIndex(input));
  });
  fc.assert(property, { numRuns: 5000 });
});

describe('readTree', () => {
  /** Indexes that each name the one below under all of `names`. */
  async function stack(store, levels, names, bottom = file) {
    let entry = bottom;
    for (let i = 0; i < levels; i++) {
      entry = nested(await eris.writeIndex(new Map(names.map((name) => [name, entry])), store));
    }
    return entry.capability;
  }

  test('spreads nested indexes, and reads each once', async () => {
    const store = new Workbench();
    const inner = nested(
      await eris.writeIndex(indexOf({ f: file, e: nested(await eris.writeIndex(new Map(), store)) }), store),
    );
    const tree = await eris.readTree(await eris.writeIndex(indexOf({ 'a/b': inner, c: inner }), store), store);
    const folder = { type: 'folder' };
    expect(Object.fromEntries(tree)).toEqual({ 'a/b/f': file, 'a/b/e': folder, 'c/f': file, 'c/e': folder });
    expect(store.reads).toBe(3);
  });

  test.each([
    ['entries', 30, ['a', 'b', 'c', 'd'], file],
    ['nesting', 40, ['a'], file],
    ['bytes', 3, ['a', 'b'], { ...file, size: 2 ** 38 }],
    ['all its paths', 18, ['a'.repeat(200), 'b'.repeat(200)], file],
    ['depth', 30, ['a/a/a/a/a/a/a/a/a/a'], file],
  ])('refuses a tree past the limit of %s before it spreads it', async (what, levels, names, bottom) => {
    const store = new Workbench();
    await expect(eris.readTree(await stack(store, levels, names, bottom), store)).rejects.toMatchObject({
      code: 'index-too-large',
      message: expect.stringContaining(what),
    });
    expect(store.reads).toBeLessThanOrEqual(levels);
  });

  test('refuses a huge index at its root, and says where a nested one is missing', async () => {
    const store = new Workbench();
    await expect(eris.readTree(await store.tower(9), store)).rejects.toMatchObject({ code: 'index-too-large' });
    await expect(eris.readTree(await stack(store, 2, ['a'], nested(nothing)), store)).rejects.toMatchObject({
      code: 'missing-block',
      message: expect.stringContaining('"a/a"'),
    });
  });
});
