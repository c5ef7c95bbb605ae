// Whether xz's filter for x86 code is worth using. It turns the distance in each call into the address that is called.
// That shrinks a linked program by up to a tenth, and enlarges object files and programs that have code in common.

const CALL = 0xe8;
/** Values are compared by this many of their low bits, which is enough for every offset in a piece. */
const VALUE_BITS = 24;

/** Counts the values that it has been given before. */
class Repeats {
  count = 0;
  readonly #seen = new Uint8Array(2 ** (VALUE_BITS - 3));

  add(value: number): void {
    const [index, bit] = [(value >>> 3) % this.#seen.length, 1 << (value & 7)];
    const bits = this.#seen[index] as number;
    if (bits & bit) this.count++;
    this.#seen[index] = bits | bit;
  }
}

/** True if calls repeat an address clearly more often than a distance. */
export function gainsFromX86Filter(plain: Uint8Array): boolean {
  const bytes = Buffer.from(plain.buffer, plain.byteOffset, plain.length);
  const [addresses, distances] = [new Repeats(), new Repeats()];
  for (let at = bytes.indexOf(CALL); at >= 0; at = bytes.indexOf(CALL, at + 1)) {
    // The filter rewrites only calls over a short distance.
    if (bytes[at + 4] !== 0 && bytes[at + 4] !== 0xff) continue;
    const distance = bytes.readInt32LE(at + 1);
    addresses.add(at + distance);
    distances.add(distance);
  }
  return addresses.count > 2 * distances.count;
}
