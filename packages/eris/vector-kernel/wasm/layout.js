// Where things lie in the module's memory.

/** How much is worked on at a time. It fits the second-level cache, and is a multiple of three blocks. */
export const DATA_BYTES = 6 * 32768;

const SIZES = {
  // BLAKE2b. The scalar lane's words are 16 bytes apart too, so that one schedule of offsets serves all lanes.
  schedule: 192,
  start: 64,
  vectorMessage: 256,
  scalarMessage: 256,
  vectorHash: 128,
  scalarHash: 128,
  vectorRows: 256,
  scalarRows: 256,
  // ChaCha20
  cipherInput: 256,
  cipherRows: 512,
  // Shared with the caller
  secret: 128,
  pairs: (DATA_BYTES / 1024) * 64,
  data: DATA_BYTES,
};

export const AT = {};
let end = 0;
for (const [name, size] of Object.entries(SIZES)) {
  AT[name] = end;
  end += size;
}

export const PAGES = Math.ceil(end / 65536);
