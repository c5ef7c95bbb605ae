// Random input for property tests.
import fc from 'fast-check';

const bytes32 = fc.uint8Array({ minLength: 32, maxLength: 32 });

export const capabilities = fc
  .tuple(fc.constantFrom(1024, 32768), fc.nat(255), bytes32, bytes32)
  .map(([blockSize, level, reference, key]) => ({ blockSize, level, reference, key, version: '1.0.0' }));

/** `original` with a few bytes replaced, inserted or removed. */
export function damaged(original) {
  const edit = fc.tuple(fc.nat(original.length), fc.nat(2), fc.array(fc.nat(255), { maxLength: 2 }));
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    const bytes = [...original];
    for (const [at, removed, inserted] of edits) bytes.splice(at, removed, ...inserted);
    return Uint8Array.from(bytes);
  });
}
