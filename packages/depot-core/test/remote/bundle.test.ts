import { execFileSync } from 'node:child_process';
import { MemoryBlockStore } from '@eris-depot/eris/node';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { scratch, writeTree } from '../../../../test/support/folders.js';
import { noise } from '../../../../test/support/noise.js';
import { lacks } from '../../../../test/support/tools.js';
import { writeClosure } from '../../src/archive/closure.js';
import { packBundle, unpackBundle } from '../../src/remote/bundle/bundle.js';
import { encodeFlat, flatten } from '../../src/remote/bundle/flat.js';
import { formatManifest, readManifest } from '../../src/remote/bundle/manifest.js';
import { applyPatch, makePatch } from '../../src/remote/bundle/patch.js';
import { planBundles } from '../../src/remote/fetch/plan.js';
import { compress, decompressBytes } from '../../src/remote/xz.js';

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

describe('forgery by a mirror that knows the URNs', () => {
  const flat = (content) => Buffer.from([1, 1, 0x61, 0, content.length, ...Buffer.from(content)]);
  const archiveOf = async (path, bytes, sink) => ({ path, ...(await encodeFlat({ path, urn: '' }, bytes, sink)) });

  it('gets no block of a bundle with other content into the store', async () => {
    const source = new MemoryBlockStore();
    const members = [{ archive: await archiveOf('ada/raw/a/1', flat('right'), source) }];
    const unpack = async (part, blocks) =>
      unpackBundle(await packBundle(members, [part], new Map()), members, new Map(), blocks, () => true);
    const blocks = new MemoryBlockStore();
    await expect(unpack(flat('wrong'), blocks)).rejects.toMatchObject({ code: 'wrong-content' });
    await expect(unpack(Buffer.from([1, 2, 0x2e, 0x2e, 3]), blocks)).rejects.toThrow('".."');
    expect(blocks.size).toBe(0);
    await unpack(await flatten(members[0].archive, source), blocks);
    expect(blocks.size).toBe(source.size);
  });

  it('cannot add a name to a manifest', async () => {
    const archive = { ...(await archiveOf('ada/raw/a/1', flat('right'), undefined)), needs: [] };
    const urn = await writeClosure([archive]);
    const archives = new Map([archive, { ...archive, path: 'ada/raw/b/1' }].map((each) => [each.path, each]));
    const forged = formatManifest({ archives, bundles: [] });
    await expect(readManifest(urn, forged)).rejects.toMatchObject({ code: 'wrong-content' });
  });
});

describe('the plan of a fetch', () => {
  const [a, b, c] = ['a', 'b', 'c'].map((name) => ({ path: `ada/raw/${name}/1`, urn: name, size: 100_000 }));
  const bundle = (bytes, ...archives) => ({ bytes, members: archives.map((archive) => ({ archive })) });
  const [ofA, ofB, ofAll, patchOfA] = [bundle(20_000, a), bundle(20_000, b), bundle(35_000, a, b, c), bundle(99, a)];
  const planned = (wanted, bundles) => [...planBundles(wanted, bundles).keys()];

  it('takes a shared bundle only where that is cheaper', () => {
    expect(planned([a], [ofAll, ofA, ofB])).toEqual([ofA]);
    expect(planned([a, b], [ofA, ofB, ofAll])).toEqual([ofAll]);
    expect(planned([a, b], [ofA, ofB, ofAll, patchOfA])).toEqual([patchOfA, ofB]);
    expect(planned([{ ...c, size: 10 }], [ofAll])).toEqual([]);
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
