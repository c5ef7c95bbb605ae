import { decode } from 'cbor-x';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { noReference, referenceJson } from '../../../test/support/reference.js';
import * as eris from '../src/index.js';
import { capabilities, damaged } from './arbitraries.js';
import { fromHex, hex, thrown } from './support.js';

const { capability: hello } = await eris.encode(Buffer.from('Hello world!'));
const URN = eris.formatUrn(hello);

describe('URNs', () => {
  test('of every version are read back', () => {
    const versions = fc.constantFrom('1.0.0', '0.4.0', '0.3.0', '0.2.0');
    fc.assert(
      fc.property(capabilities, versions, (plain, version) => {
        const capability = { ...plain, version };
        expect(eris.parseUrn(eris.formatUrn(capability))).toEqual(capability);
        expect(eris.capabilityFromBytes(eris.capabilityToBytes(capability), version)).toEqual(capability);
        expect(eris.parseReference(eris.formatReference(plain.reference))).toEqual(plain.reference);
        expect(eris.parseReference(eris.formatBlockUrn(plain.reference))).toEqual(plain.reference);
      }),
    );
  });

  test('may have their prefix in capitals', () => expect(eris.parseUrn(URN.toUpperCase())).toEqual(hello));

  test.each([
    ['', 'does not start with'],
    [`urn:blake2b:${'A'.repeat(52)}`, 'does not start with'],
    [URN.slice(0, -1), '105 base32 characters instead of 106'],
    [`${URN}A`, '107 base32 characters'],
    [`${URN}======`, '"=" is not a base32 character'],
    [`${URN}\r`, '"\\r" is not'],
    [URN.toLowerCase(), '"b" is not'],
    [`${URN.slice(0, -1)}N`, 'last character'],
    [URN.replace(':BI', ':AA'), 'block size'],
    [`urn:eris:${'\x1b\x9b'.repeat(100_000)}`, '\\u001b\\u009b'],
  ])('case %# is refused', (text, reason) => {
    const error = thrown(() => eris.parseUrn(text));
    expect(error).toMatchObject({ code: 'bad-urn', message: expect.stringContaining(reason) });
    expect(error.message.length).toBeLessThan(1500);
  });

  test('that are damaged are refused, or are the one way to write another capability', () => {
    const texts = damaged(Buffer.from(URN.slice(9))).map((bytes) => `urn:eris:${Buffer.from(bytes)}`);
    const property = fc.property(fc.oneof(texts, fc.string({ unit: 'binary' })), (text) => {
      const error = thrown(() => eris.parseUrn(text));
      if (error) expect(error.code).toBe('bad-urn');
      else expect(eris.formatUrn(eris.parseUrn(text))).toBe(text);
    });
    fc.assert(property, { numRuns: 3000 });
  });
});

describe('CBOR', () => {
  const link = { capability: hello, size: 12, type: 'text/plain' };

  test('a capability is tag 276 on its bytes', () => {
    const bytes = eris.capabilityToCbor(hello);
    expect(hex(bytes)).toBe(`d901145842${hex(eris.capabilityToBytes(hello))}`);
    expect(eris.capabilityFromCbor(bytes)).toEqual(hello);
    expect(thrown(() => eris.capabilityFromCbor(bytes.subarray(3))).code).toBe('bad-cbor');
    expect(thrown(() => eris.capabilityToCbor({ ...hello, version: '0.3.0' })).code).toBe('bad-argument');
  });

  test.skipIf(noReference)('the reference link file is read and written', () => {
    const fixture = referenceJson('eris/eris-fs-and-link.json').cases.find((one) => one.hex);
    expect(eris.decodeLinkFile(fromHex(fixture.hex))).toEqual(link);
    expect(hex(eris.encodeLinkFile(link))).toBe(fixture.hex);
  });

  test('a link file keeps large sizes and any attributes', () => {
    const full = { ...link, size: 2 ** 40, attributes: fromHex('a2616182f5fb3ff800000000000020c24101') };
    const bytes = eris.encodeLinkFile(full);
    expect(eris.decodeLinkFile(bytes)).toEqual(full);
    expect(decode(bytes).slice(1, 3)).toEqual([2n ** 40n, 'text/plain']);
    expect(thrown(() => eris.encodeLinkFile({ ...link, attributes: fromHex('a101') })).code).toBe('bad-cbor');
    const deep = fromHex(`a100${'81'.repeat(200_000)}00`);
    expect(eris.decodeLinkFile(eris.encodeLinkFile({ ...link, attributes: deep })).attributes).toHaveLength(
      deep.length,
    );
  });

  test('a damaged link file gives a typed error or a link', () => {
    const property = fc.property(damaged(eris.encodeLinkFile(link)), (bytes) => {
      const error = thrown(() => eris.decodeLinkFile(bytes));
      return error === undefined || error.code === 'bad-cbor';
    });
    fc.assert(property, { numRuns: 2000 });
  });
});
