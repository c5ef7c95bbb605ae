import { describe, expect, test } from 'vitest';
import { scratch, snapshot } from '../../../test/support/folders.js';
import { noReference, reference, referenceJson } from '../../../test/support/reference.js';
import * as eris from '../src/node/index.js';
import { fromBase32, fromHex, hex, sourceOf, vectors } from './support.js';

describe.skipIf(noReference)('reference data', () => {
  test.each(vectors())('$version $id $name', async (vector) => {
    const decoding = eris.decodeBytes(eris.parseUrn(vector.urn), sourceOf(vector));
    if (vector.type === 'negative') return expect(decoding).rejects.toBeInstanceOf(eris.ErisError);
    expect(hex(await decoding)).toBe(hex(fromBase32(vector.content)));
    const options = {
      blockSize: vector['block-size'],
      secret: fromBase32(vector['convergence-secret']),
      version: vector.version,
    };
    expect(eris.formatUrn((await eris.encode(fromBase32(vector.content), undefined, options)).capability)).toBe(
      vector.urn,
    );
  });

  test('indexes', () => {
    for (const { index_hex } of referenceJson('eris/eris-fs-and-link.json').cases.slice(1, 4)) {
      expect(hex(eris.encodeIndex(eris.decodeIndex(fromHex(index_hex))))).toBe(index_hex);
    }
  });

  test('archives', async () => {
    for (const [path, urn] of Object.entries(referenceJson('genode/rules/urns.json').archives)) {
      const store = new eris.MemoryBlockStore();
      const { capability } = await eris.encodeFolder(reference('genode/rules/depot', path), store);
      expect(eris.formatUrn(capability)).toBe(urn);
      const copy = scratch();
      await eris.decodeFolder(capability, store, copy);
      expect(snapshot(copy)).toEqual(snapshot(reference('genode/rules/depot', path)));
    }
  });
});
