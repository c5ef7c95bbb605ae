// Small builders for WebAssembly's text format, and the shape that BLAKE2b and ChaCha20 have in common.

export const range = (length) => Array.from({ length }, (_, i) => i);
export const each = (length, write) => range(length).map(write).join('\n');

export const get = (name) => `(local.get $${name})`;
export const set = (name, value) => `(local.set $${name} ${value})`;
export const i32 = (value) => `(i32.const ${value})`;
export const load = (type, offset, base = i32(0)) => `(${type}.load offset=${offset} ${base})`;
export const store = (type, offset, value, base = i32(0)) => `(${type}.store offset=${offset} ${base} ${value})`;
export const advance = (name, amount) => `(local.tee $${name} (i32.add ${get(name)} ${amount}))`;

/** Picks lanes of `width` bytes from two vectors laid end to end. */
export function shuffle(width, lanes, a, b) {
  const bytes = lanes.flatMap((lane) => range(width).map((i) => lane * width + i));
  return `(i8x16.shuffle ${bytes.join(' ')} ${a} ${b})`;
}

/** Rotates each lane of `width` bytes to the right, with the fewest machine instructions. */
export function rotateLanes(width, bits, value) {
  const shape = width === 8 ? 'i64x2' : 'i32x4';
  if (bits === 32) return shuffle(4, [1, 0, 3, 2], value, value);
  if (bits % 8 === 0) {
    // V8 builds a shuffle's mask anew at each use, but keeps a swizzle's in a register.
    const mask = range(16).map((i) => i - (i % width) + ((i + bits / 8) % width));
    return `(i8x16.swizzle ${value} (v128.const i8x16 ${mask.join(' ')}))`;
  }
  const left = width * 8 - bits;
  const shifted = left === 1 ? `(${shape}.add ${value} ${value})` : `(${shape}.shl ${value} ${i32(left)})`;
  return `(v128.or ${shifted} (${shape}.shr_u ${value} ${i32(bits)}))`;
}

/** Both algorithms mix a matrix of 16 words: first its columns, then its diagonals. */
const QUARTERS = [
  [0, 4, 8, 12],
  [1, 5, 9, 13],
  [2, 6, 10, 14],
  [3, 7, 11, 15],
  [0, 5, 10, 15],
  [1, 6, 11, 12],
  [2, 7, 8, 13],
  [3, 4, 9, 14],
];

/**
 * A matrix whose `storedRows` lie in memory at `address`, and whose other rows are locals. With two matrices under way
 * the registers run out, and a split chosen by measuring is far faster than the one that the compiler finds.
 */
export function matrix(name, type, address, storedRows) {
  const word = (i) => `${name}${i}`;
  const place = (i) => address + 16 * i;
  const isStored = (i) => storedRows.includes(Math.floor(i / 4));
  return {
    type,
    word,
    isStored,
    locals: each(16, (i) => `(local $${word(i)} ${type})`),
    read: (i) => (isStored(i) ? load(type, place(i)) : get(word(i))),
    write: (i, value) => (isStored(i) ? store(type, place(i), value) : set(word(i), value)),
  };
}

/**
 * Mixes the columns and then the diagonals of several matrices. Their chains of dependent instructions are
 * independent of each other, so the processor runs them side by side.
 */
export function mixAll(matrices, rotations) {
  const mix = ({ type, word, isStored, read, write, add, rotate, inject = (sum) => sum }, quarter) => {
    const stored = QUARTERS[quarter].filter(isStored);
    const [a, b, c, d] = QUARTERS[quarter].map(word);
    const step = (sum, first, other, target, bits) => [
      set(sum, `(${add} ${first} ${get(other)})`),
      set(target, `(${type}.xor ${get(target)} ${get(sum)})`),
      set(target, rotate(bits, get(target))),
    ];
    return [
      ...stored.map((i) => set(word(i), read(i))),
      ...step(a, inject(get(a), 2 * quarter), b, d, rotations[0]),
      ...step(c, get(c), d, b, rotations[1]),
      ...step(a, inject(get(a), 2 * quarter + 1), b, d, rotations[2]),
      ...step(c, get(c), d, b, rotations[3]),
      ...stored.map((i) => write(i, get(word(i)))),
    ].join('\n');
  };
  return [0, 4].flatMap((first) => matrices.map((one) => each(4, (i) => mix(one, first + i)))).join('\n');
}
