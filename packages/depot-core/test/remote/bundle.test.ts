import { execFileSync } from 'node:child_process';
import { encode, formatUrn, MemoryBlockStore, writeIndex } from '@eris-depot/eris/node';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { scratch, writeTree } from '../../../../test/support/folders.js';
import { noise } from '../../../../test/support/noise.js';
import { lacks } from '../../../../test/support/tools.js';
import { writeClosure } from '../../src/archive/closure.js';
import { planDownloads } from '../../src/remote/client/plan.js';
import { openBundle, packBundle, restorePiece } from '../../src/remote/format/bundle/bundle.js';
import { encodeFlat } from '../../src/remote/format/bundle/encode-flat.js';
import { FlatArchive } from '../../src/remote/format/bundle/flat.js';
import { formatManifest, manifestFiles, packManifest } from '../../src/remote/format/bundle/manifest.js';
import { applyPiecePatch, Patcher } from '../../src/remote/format/bundle/piece-patch.js';
import { CatalogInParts, catalogOf } from '../../src/remote/format/catalog/catalog.js';
import { CatalogDraft } from '../../src/remote/format/catalog/draft.js';
import { PartTree } from '../../src/remote/format/catalog/tree.js';
import { applyPatch, makePatch } from '../../src/remote/format/encoding/patch.js';
import { sha256 } from '../../src/remote/format/encoding/seal.js';
import { compress, decompressBytes } from '../../src/remote/format/encoding/xz.js';

describe('patches', () => {
  const edits = fc.array(fc.tuple(fc.nat(3000), fc.nat(1500), fc.uint8Array({ maxLength: 20 }), fc.nat(1500)));

  it('give back any rearrangement of any base', () => {
    fc.assert(
      fc.property(fc.nat(3000), fc.integer({ min: 1, max: 256 }), edits, (length, alphabet, pieces) => {
        const base = noise(length, 'base').map((byte) => byte % alphabet);
        const next = Buffer.concat(
          pieces.flatMap(([from, count, added, every]) => [
            base.subarray(from, from + count).map((byte, at) => (at % every === 7 ? byte + 200 : byte)),
            added,
          ]),
        );
        expect(next.equals(applyPatch(base, makePatch(base, next), next.length))).toBe(true);
      }),
      { numRuns: 300 },
    );
  });

  it('stay small where code has moved and its addresses with it', async () => {
    const base = noise(200_000, 'code');
    const moved = base.map((byte, at) => (at % 24 === 0 ? byte + 16 : byte));
    const patch = makePatch(base, Buffer.concat([moved.subarray(0, 5000), noise(16, 'new'), moved.subarray(5000)]));
    expect((await compress([patch], patch.length)).length).toBeLessThan(500);
  });

  it('keep a new line of text whole, although the base has its words', () => {
    const words = Array.from({ length: 300 }, (_, index) => noise(6, `word ${index}`).toString('hex'));
    const line = [200, 7, 150, 31, 90].map((index) => words[index]).join(' ');
    const [base, next] = [words, words.toSpliced(100, 0, line)].map((all) => Buffer.from(all.join('\n')));
    const patch = Buffer.from(makePatch(base, next));
    expect([patch.includes(line), patch.length < line.length + 24]).toEqual([true, true]);
  });

  it('are refused or stay within bounds, whatever their bytes', () => {
    const base = noise(500, 'base');
    const patch = makePatch(base, Buffer.concat([base.subarray(200), Buffer.from('new'), base.subarray(0, 150)]));
    fc.assert(
      fc.property(fc.nat(patch.length - 1), fc.nat(255), (at, value) => {
        let length = 0;
        try {
          length = applyPatch(base, new Uint8Array(patch).with(at, value), 1000).length;
        } catch (error) {
          expect(error).toMatchObject({ code: 'bad-bundle' });
        }
        expect(length).toBeLessThanOrEqual(1000);
      }),
    );
  });
});

async function flatOf(files, path = 'ada/raw/a/1') {
  const blocks = new MemoryBlockStore();
  const index = new Map();
  for (const [name, bytes] of Object.entries(files))
    index.set(name, { type: 'file', executable: false, ...(await encode(Buffer.from(bytes), blocks)) });
  return FlatArchive.open({ path, urn: formatUrn(await writeIndex(index, blocks)) }, blocks);
}
const bytesOf = (flat) => flat.read([{ start: 0, end: flat.length }]);

describe('the flat form', () => {
  it('encodes to the same URN wherever it is cut', async () => {
    const flat = await flatOf({ a: noise(40_000, 'a'), empty: '', 'd/b': noise(500, 'b'), z: noise(16_384, 'z') });
    const bytes = await bytesOf(flat);
    await fc.assert(
      fc.asyncProperty(fc.array(fc.nat(bytes.length), { maxLength: 6 }), async (cuts) => {
        const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
        await expect(
          encodeFlat(
            flat.archive,
            ends.map((end, at) => bytes.subarray(ends[at - 1] ?? 0, end)),
          ),
        ).resolves.toBe(40_000 + 500 + 16_384);
      }),
      { numRuns: 30 },
    );
    await expect(encodeFlat(flat.archive, [bytes.subarray(0, -1)])).rejects.toMatchObject({ code: 'bad-bundle' });
  });

  it('refuses the patch of a piece or stays within bounds, whatever its bytes', async () => {
    const [base, next] = [await flatOf({ a: noise(500, 'a') }), await flatOf({ a: noise(600, 'a') })];
    const patch = await new Patcher(base, next).patch(0);
    expect(Buffer.from(await applyPiecePatch(base, patch))).toEqual(await bytesOf(next));
    await fc.assert(
      fc.asyncProperty(fc.uint8Array({ minLength: 3, maxLength: 9, max: 9 }), fc.nat(12), async (start, skipped) => {
        const outcome = await applyPiecePatch(base, Buffer.concat([start, patch.subarray(skipped)])).catch(
          (error) => error,
        );
        expect(outcome.code === 'bad-bundle' || outcome.length <= 8 * 2 ** 20).toBe(true);
      }),
    );
  });
});

describe('forgery by a mirror that knows the URNs', () => {
  it('gets no other content accepted, in a bundle or in one of its pieces', async () => {
    const [right, wrong] = [await flatOf({ a: 'right' }), await flatOf({ a: 'wrong' })];
    const file = { archive: right.archive, bundle: {}, piece: 0 };
    const [forged] = await openBundle(file, await packBundle(file, await bytesOf(wrong), 'fast'));
    await expect(encodeFlat(right.archive, [forged])).rejects.toMatchObject({ code: 'wrong-content' });
    const entry = { ...right.archive, pieces: [sha256(await bytesOf(right)).slice(0, 16)] };
    await expect(restorePiece(entry, file, forged)).rejects.toMatchObject({ code: 'wrong-content' });
    await expect(encodeFlat({ ...right.archive, size: 0 }, [Buffer.from([1, 2, 0x2e, 0x2e, 3])])).rejects.toThrow(
      '".."',
    );
  });

  it('cannot make a small file expand without end', async () => {
    const file = { archive: (await flatOf({ a: 'right' })).archive, bundle: {}, piece: 0 };
    const bomb = await packBundle(file, Buffer.alloc(17 * 2 ** 20), 'fast');
    await expect(openBundle(file, bomb)).rejects.toMatchObject({ code: 'expands-too-far' });
  });

  it('cannot add a name to a manifest', async () => {
    const entry = { ...(await flatOf({ a: 'right' })).archive, needs: [], bundles: [] };
    const urn = await writeClosure([entry]);
    const forged = await packManifest(urn, formatManifest([entry, { ...entry, path: 'ada/raw/b/1' }]), 'fast');
    await expect(manifestFiles(urn)[0].read(forged)).rejects.toMatchObject({ code: 'wrong-content' });
  });
});

describe('a catalog in parts', () => {
  const paths = fc
    .tuple(fc.constantFrom('a', 'a-b', 'ab', 'ü'), fc.nat(400), fc.constantFrom('', '.1', '-x'))
    .map(([name, number, more]) => `ada/raw/${name}/${number}${more}`);
  const rounds = fc.array(fc.array(fc.tuple(paths, fc.boolean()), { minLength: 20, maxLength: 400, size: 'max' }), {
    minLength: 1,
    maxLength: 3,
  });

  it('answers as a plain list does, after any additions and withdrawals', async () => {
    const { urn } = (await flatOf({ a: 'a' })).archive;
    await fc.assert(
      fc.asyncProperty(rounds, async (changes) => {
        const parts = new Map();
        const sink = (text) => parts.set(sha256(text), text) && sha256(text);
        const open = (roots) => new CatalogInParts('ada', roots, async (hash) => parts.get(hash));
        let catalog = open({ entries: PartTree.empty(sink), names: PartTree.empty(sink) });
        const model = new Map();
        for (const round of changes) {
          const draft = new CatalogDraft(catalog, 1);
          for (const [path, withdrawn] of round) {
            // Long entries make a tree of three levels out of few.
            model.set(path, { path, urn, size: 1, needs: [], bundles: [], summary: 'x'.repeat(2000), withdrawn });
            await draft.put(model.get(path));
          }
          catalog = open(await draft.write(sink, []));
        }
        const plain = catalogOf('ada', [...model.values()]);
        expect(await catalog.names('ada/raw/a')).toEqual(await plain.names('ada/raw/a'));
        expect(await catalog.versions('ada/raw/a', 2)).toEqual(await plain.versions('ada/raw/a', 2));
        expect(await catalog.entries()).toHaveLength(model.size);
        for (const [path, { withdrawn }] of model)
          expect(Boolean((await catalog.find(path)).withdrawn)).toBe(withdrawn);
      }),
      { numRuns: 8 },
    );
  });
});

describe('the plan of a fetch', () => {
  const [a, b] = ['a', 'b'].map((name) => ({ path: `ada/raw/${name}/1` }));
  const routes = (entry) => [{ bytes: 20_000 }, { bytes: 35_000, group: 'all' }].map((bundle) => [{ entry, bundle }]);
  const planned = (...all) => planDownloads(all.flat()).map(({ bytes }) => bytes);

  it('takes a shared bundle only where that is cheaper', () => {
    expect(planned(routes(a))).toEqual([20_000]);
    expect(planned(routes(a), routes(b))).toEqual([35_000]);
    expect(planned(routes(a), routes(b), [[{ entry: a, bundle: { bytes: 99, base: 'old' } }]])).toEqual([20_000, 99]);
  });
});

describe.skipIf(lacks('xz'))('xz', () => {
  const content = Buffer.concat([noise(40_000, 'xz'), Buffer.from('YZ'.repeat(50))]);
  const xz = (input, ...args) => execFileSync('xz', args, { input });
  const folderWithXz = (script) => writeTree({ xz: { executable: `#!/bin/sh\n${script}\n` } });

  it('agrees with the xz tool in both directions, on joined streams too', async () => {
    expect(xz(await compress([content], content.length), '-d').equals(content)).toBe(true);
    const joined = Buffer.concat([xz(content, '-1'), xz(content, '--check=sha256', '--x86', '--lzma2')]);
    expect((await decompressBytes(joined, 1e6)).equals(Buffer.concat([content, content]))).toBe(true);
  });

  afterEach(() => vi.unstubAllEnvs());

  it.each([
    ['no xz program', () => vi.stubEnv('PATH', scratch())],
    ['an xz that only unpacks', () => vi.stubEnv('PATH', folderWithXz('exit 1'))],
    ["the user's own options for xz", () => vi.stubEnv('XZ_OPT', '--format=lzma').stubEnv('XZ_DEFAULTS', '--test')],
  ])('gives the same bytes with %s', async (_, arrange) => {
    const text = Buffer.from(content.toString('hex'));
    const expected = xz(text, '-T1', '--check=crc32', '--lzma2=preset=6,dict=128KiB');
    arrange();
    expect(expected.equals(await compress([text], text.length))).toBe(true);
  });

  it.each(['shallow', 'greedy'])('gives the same bytes with and without the program at a %s search', async (search) => {
    const text = Buffer.from(noise(80_000, 'letters').map((byte) => 97 + (byte % 3)));
    const byProgram = Buffer.from(await compress([text], text.length, undefined, { search }));
    expect(byProgram.equals(await compress([text], text.length))).toBe(false);
    expect(xz(byProgram, '-d').equals(text)).toBe(true);
    vi.stubEnv('PATH', scratch());
    expect(byProgram.equals(await compress([text], text.length, undefined, { search }))).toBe(true);
  });

  it('fails with its input, and gives no part of it', async () => {
    async function* failing() {
      yield noise(1_100_000, 'part');
      throw new Error('a block is damaged');
    }
    for (const size of [100, 2e6]) await expect(compress(failing(), size)).rejects.toThrow('a block is damaged');
  });

  it('reports an xz program that fails halfway', async () => {
    vi.stubEnv('PATH', folderWithXz('read line || exit 0; echo "out of memory" >&2; exit 1'));
    await expect(compress([noise(3e6, 'much')], 3e6)).rejects.toMatchObject({
      code: 'tool-failed',
      details: [['it said', 'out of memory']],
    });
  });

  it('refuses every truncation, and stops at the limit', async () => {
    const packed = xz(content, '-1');
    for (const length of [0, 5, 20, 8192, packed.length - 13, packed.length - 1])
      await expect(decompressBytes(packed.subarray(0, length), 1e6), `${length}`).rejects.toMatchObject({
        code: 'bad-xz',
      });
    await expect(decompressBytes(packed, 1000)).rejects.toMatchObject({ code: 'expands-too-far' });
  });
});
