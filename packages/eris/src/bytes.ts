// Joining and cutting byte arrays without Node's Buffer.

export function concatBytes(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** A view of one item in an array of items of equal size. */
export function itemAt(bytes: Uint8Array, size: number, index: number): Uint8Array {
  return bytes.subarray(index * size, (index + 1) * size);
}

/** The length without the zeros at the end. */
export function trimmedLength(bytes: Uint8Array): number {
  let length = bytes.length;
  if (length > 64 && (bytes.byteOffset | length) % 4 === 0) {
    // Most of a block may be padding, and a command that ends soon runs this loop in the interpreter.
    const words = new Int32Array(bytes.buffer, bytes.byteOffset, length / 4);
    let count = words.length;
    while (count > 0 && words[count - 1] === 0) count--;
    length = 4 * count;
  }
  while (length > 0 && bytes[length - 1] === 0) length--;
  return length;
}

const referenceCodes: number[] = Array(32).fill(0);

/** A string to stand for a few bytes in a `Map` or `Set`. */
export function mapKey(bytes: Uint8Array): string {
  if (bytes.length !== 32) return String.fromCharCode.apply(null, bytes as unknown as number[]);
  // Most keys are references, one for each block, and V8 passes a plain array several times as fast as a typed one.
  for (let i = 0; i < 32; i++) referenceCodes[i] = bytes[i] as number;
  return String.fromCharCode.apply(null, referenceCodes);
}

export function roundUp(size: number, unit: number): number {
  return Math.ceil(size / unit) * unit;
}
