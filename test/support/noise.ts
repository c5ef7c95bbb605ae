import { createCipheriv, createHash } from 'node:crypto';

/** Bytes that look random and are the same for the same seed. */
export function noise(size, seed = 0) {
  const key = createHash('sha256').update(String(seed)).digest();
  return createCipheriv('chacha20', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}
