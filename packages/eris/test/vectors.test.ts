import { describe, expect, test } from 'vitest';
import { noReference, referenceJson } from '../../../test/support/reference.js';
import * as eris from '../src/node/index.js';
import { fromBase32, hash, keyStream, same, sourceOf, vectors } from './support.js';
import { asVectorKernel, FAST } from './vector-kernels.js';

const kernels = { plain: eris.plainVectorKernel };
for (const [name, compute] of Object.entries(FAST)) kernels[name] = asVectorKernel(compute);

describe.skipIf(noReference).each(Object.keys(kernels))('the official vectors on %s', (name) => {
  const kernel = kernels[name];
  const all = vectors();

  test('all are found', () => expect(all).toHaveLength(25 + 23 + 11 + 11));

  test.each(all.filter((vector) => vector.type !== 'negative'))('$version $id: $name', async (vector) => {
    const content = fromBase32(vector.content);
    const blocks = new Set();
    const sink = {
      async put({ blockSize, references, data }) {
        for (let i = 0; i < data.length / blockSize; i++) {
          const reference = eris.formatReference(references.subarray(32 * i, 32 * i + 32));
          const block = data.subarray(i * blockSize, (i + 1) * blockSize);
          expect(same(block, fromBase32(vector.blocks[reference]))).toBe(true);
          blocks.add(reference);
        }
      },
    };
    const secret = fromBase32(vector['convergence-secret']);
    const options = { kernel, secret, blockSize: vector['block-size'], version: vector.version };
    const { capability, size } = await eris.encode(content, sink, options);
    expect([eris.formatUrn(capability), size]).toEqual([vector.urn, content.length]);
    expect(blocks).toEqual(new Set(Object.keys(vector.blocks)));
    expect(eris.parseUrn(vector.urn)).toEqual(capability);
    expect(same(await eris.decodeBytes(capability, sourceOf(vector), { kernel }), content)).toBe(true);
    expect(await eris.contentSize(capability, sourceOf(vector), { kernel })).toBe(content.length);
  });

  test.each(all.filter((vector) => vector.failure))('$version $id: $name gives $failure', async (vector) => {
    await expect(eris.decodeBytes(eris.parseUrn(vector.urn), sourceOf(vector), { kernel })).rejects.toMatchObject({
      code: vector.failure,
      message: expect.stringMatching(/urn:blake2b:[A-Z2-7]{52}/),
    });
  });

  test.each(all.filter((vector) => vector.intact))('$version $id: $name is intact as published', async (vector) => {
    for (const [reference, block] of Object.entries(vector.blocks)) {
      expect(eris.formatReference(hash(fromBase32(block)))).toBe(reference);
    }
    const content = await eris.decodeBytes(eris.parseUrn(vector.urn), sourceOf(vector), { kernel });
    const again = await eris.encode(content, undefined, { kernel, version: vector.version });
    expect(eris.formatUrn(again.capability)).toBe(vector.urn);
  });
});

describe.skipIf(noReference)('the 100 MiB stream', () => {
  test.each([
    ...Object.keys(kernels).map((name) => ['1.0.0', name]),
    ...Object.keys(FAST).map((name) => ['0.2.0', name]),
  ])('of %s on %s', async (version, kernel) => {
    const { name, size, urn } = referenceJson('eris/large-content.json').find(
      (stream) => stream['spec-version'] === version && stream['block-size'] === 1024,
    );
    const options = { blockSize: 1024, version, kernel: kernels[kernel] };
    const { capability } = await eris.encode(keyStream(name, size, 999_999), undefined, options);
    expect(eris.formatUrn(capability)).toBe(urn);
  });
});
