// Hashing and encrypting in the lanes of a vector, for any width. The including file defines:
//   TARGET                          the instructions that may be used
//   Words64, Words32                vectors of one size
//   rotate_right64, rotate_left32   for the distances that BLAKE2b and ChaCha20 use
//   zip64, zip32                    interleave two vectors: a0 b0 a1 b1 … across both results
#include "blake2b.h"

enum { VECTOR_BYTES = sizeof(Words64), LANES64 = VECTOR_BYTES / 8, LANES32 = VECTOR_BYTES / 4 };

// Zipping the upper rows of a square with the lower ones, log2(size) times, transposes it.
#define DEFINE_TRANSPOSE(name, Words, size, zip)                                                    \
  INLINE void name(Words rows[size]) {                                                              \
    UNROLLED for (int step = 0; step < __builtin_ctz(size); step++) {                               \
      Words zipped[size];                                                                           \
      UNROLLED for (int i = 0; i < size / 2; i++) zip(rows[i], rows[i + size / 2], &zipped[2 * i]); \
      UNROLLED for (int i = 0; i < size; i++) rows[i] = zipped[i];                                  \
    }                                                                                               \
  }
DEFINE_TRANSPOSE(transpose64, Words64, LANES64, zip64)
DEFINE_TRANSPOSE(transpose32, Words32, LANES32, zip32)

// BLAKE2b-256 with an ERIS block in each lane.
static TARGET void hash_lanes(Batch batch, const HashStart *start, uint8_t *hashes, size_t stride) {
  // A spare lane hashes the first block again, so that it reads nothing outside the batch.
  const uint8_t *blocks[LANES64];
  for (size_t lane = 0; lane < LANES64; lane++) {
    blocks[lane] = batch.data + (lane < batch.count ? lane : 0) * batch.block_size;
  }
  Words64 state[8];
  UNROLLED for (int i = 0; i < 8; i++) state[i] = (Words64){0} + start->state[i];

  for (size_t offset = 0; offset < batch.block_size; offset += MESSAGE_BYTES) {
    Words64 message[16];
    UNROLLED for (int word = 0; word < 16; word += LANES64) {
      UNROLLED for (int lane = 0; lane < LANES64; lane++) {
        Words64 row;
        copy_bytes(&row, blocks[lane] + offset + 8 * word, VECTOR_BYTES);
        message[word + lane] = row;
      }
      transpose64(&message[word]);
    }
    const size_t end = offset + MESSAGE_BYTES;
    compress(state, message, start->bytes_read + end, end == batch.block_size);
  }

  for (size_t lane = 0; lane < batch.count; lane++) {
    const uint64_t hash[4] = {state[0][lane], state[1][lane], state[2][lane], state[3][lane]};
    copy_bytes(hashes + lane * stride, hash, HASH_BYTES);
  }
}

INLINE void quarter_round(Words32 x[16], int a, int b, int c, int d) {
  x[a] += x[b];
  x[d] = rotate_left32(x[d] ^ x[a], 16);
  x[c] += x[d];
  x[b] = rotate_left32(x[b] ^ x[c], 12);
  x[a] += x[b];
  x[d] = rotate_left32(x[d] ^ x[a], 8);
  x[c] += x[d];
  x[b] = rotate_left32(x[b] ^ x[c], 7);
}

enum { STREAM_BYTES = 64, COUNTER_WORD = 12, NONCE_WORD = 13 };

// ChaCha20 (RFC 8439) with the next 64 bytes of one ERIS block's key stream in each lane.
static TARGET void crypt_lanes(uint8_t *block, size_t block_size, const uint8_t *key, uint8_t nonce) {
  uint32_t words[16] = {[NONCE_WORD] = nonce};
  copy_bytes(&words[0], "expand 32-byte k", 16);
  copy_bytes(&words[4], key, KEY_BYTES);
  Words32 input[16];
  UNROLLED for (int i = 0; i < 16; i++) input[i] = (Words32){0} + words[i];
  UNROLLED for (int lane = 0; lane < LANES32; lane++) input[COUNTER_WORD][lane] = (uint32_t)lane;

  for (size_t offset = 0; offset < block_size; offset += LANES32 * STREAM_BYTES) {
    Words32 x[16];
    UNROLLED for (int i = 0; i < 16; i++) x[i] = input[i];
    for (int round = 0; round < 20; round += 2) {
      quarter_round(x, 0, 4, 8, 12);
      quarter_round(x, 1, 5, 9, 13);
      quarter_round(x, 2, 6, 10, 14);
      quarter_round(x, 3, 7, 11, 15);
      quarter_round(x, 0, 5, 10, 15);
      quarter_round(x, 1, 6, 11, 12);
      quarter_round(x, 2, 7, 8, 13);
      quarter_round(x, 3, 4, 9, 14);
    }
    UNROLLED for (int i = 0; i < 16; i++) x[i] += input[i];
    UNROLLED for (int word = 0; word < 16; word += LANES32) {
      transpose32(&x[word]);
      UNROLLED for (int lane = 0; lane < LANES32; lane++) {
        uint8_t *bytes = block + offset + lane * STREAM_BYTES + 4 * word;
        Words32 text;
        copy_bytes(&text, bytes, VECTOR_BYTES);
        text ^= x[word + lane];
        copy_bytes(bytes, &text, VECTOR_BYTES);
      }
    }
    input[COUNTER_WORD] += (uint32_t)LANES32;
  }
}
