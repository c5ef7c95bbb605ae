import { describe, expect, it } from 'vitest';
import { noise } from '../../../../test/support/noise.js';
import { compress, expand } from '../../src/remote/format/encoding/codec.js';
import { gainsFromX86Filter } from '../../src/remote/format/encoding/x86-filter.js';
import { groupsOf, levelsOf } from '../../src/remote/writer/publish/layout.js';

const MIB = 2 ** 20;

/** Code with a call in every 16 bytes, whose distance follows from the place where the call ends. */
function codeWith(distanceAt) {
  const code = Buffer.from(noise(64_000, 'code').map((byte) => byte % 8));
  for (let at = 0; at < code.length; at += 16) {
    code[at] = 0xe8;
    code.writeInt32LE(distanceAt(at + 5), at + 1);
  }
  return code;
}

describe('the filter for x86 code', () => {
  const linked = codeWith((end) => 4099 * (end % 7) - end);

  it.each([
    ['a linked program', linked, true],
    ['an object file, whose calls are not filled in', codeWith(() => 0), false],
    ['programs that have code in common', Buffer.concat([linked, Buffer.of(1), linked, Buffer.of(1), linked]), false],
    ['text', Buffer.from('no calls '.repeat(4000)), false],
    ['a call that is cut short', Buffer.of(0xe8, 0, 0), false],
  ])('is chosen only if it pays: %s', async (_, bytes, expected) => {
    expect(gainsFromX86Filter(bytes)).toBe(expected);
    expect(bytes.equals(await expand(await compress(bytes, 'deep'), MIB))).toBe(true);
  });
});

describe('a piece', () => {
  const random = Buffer.from(noise(MIB, 'random'));
  const text = Buffer.from('a line of text\n'.repeat(4000));
  const XZ = 1;

  it.each([2000, 20_000, MIB])('of %i random bytes is packed as at the effort fast', async (length) => {
    const bytes = random.subarray(0, length);
    const packed = Buffer.from(await compress(bytes, 'deep'));
    expect(packed.equals(await compress(bytes, 'fast'))).toBe(true);
    expect(bytes.equals(await expand(packed, MIB))).toBe(true);
  });

  it.each([
    ['a second copy of a random file', [random.subarray(0, 300_007), random.subarray(0, 100_000)], 99_000],
    ['some text among random bytes', [random.subarray(0, 200_000), text, random.subarray(-200_000)], 55_000],
  ])('with %s is still searched', async (_, parts, saving) => {
    const bytes = Buffer.concat(parts);
    const packed = await compress(bytes, 'deep');
    expect(packed[0]).toBe(XZ);
    expect(packed.length).toBeLessThan(bytes.length - saving + 8000);
  });
});

describe('a publication', () => {
  const archives = (kind, count) =>
    Array.from({ length: count }, (_, index) => ({ path: `ada/${kind}/port${index}/1`, bytes: MIB - 4 }));
  const shared = (members, kind) =>
    groupsOf(members).flatMap((group) => group.members.filter(({ path }) => path.includes(kind))).length;

  it('that is small shares all, at the deepest search', () => {
    const members = [...archives('src', 30), ...archives('bin/x86_64', 30)];
    expect([shared(members, '/src/'), shared(members, '/bin/')]).toEqual([30, 30]);
    expect(levelsOf('best', members)).toEqual({ usual: 'deep', shared: 'deep' });
  });

  it('in bulk shares sources up to half its size and few binaries, at a shorter search', () => {
    const members = [...archives('bin/x86_64', 100), ...archives('src', 140)];
    expect([shared(members, '/src/'), shared(members, '/bin/')]).toEqual([120, 24]);
    expect(levelsOf('best', members)).toEqual({ usual: 'shallow', shared: 'greedy' });
    expect(levelsOf('fast', members)).toEqual({ usual: 'fast', shared: 'fast' });
  });
});
