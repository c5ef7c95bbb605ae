// BLAKE2b's compression function (RFC 7693), written once for plain integers and for vectors of them.
// The including file defines the type `Words64`, `rotate_right64` and `TARGET`.

static const uint64_t BLAKE2B_IV[8] = {
    0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
    0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
};

// The order in which each round takes the words of the message.
static const uint8_t BLAKE2B_SIGMA[10][16] = {
    {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}, {14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3},
    {11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4}, {7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8},
    {9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13}, {2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9},
    {12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11}, {13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10},
    {6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5}, {10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0},
};

enum { MESSAGE_BYTES = 128 };

// The function G of the RFC.
INLINE void mix(Words64 v[16], int a, int b, int c, int d, Words64 x, Words64 y) {
  v[a] = v[a] + x + v[b];
  v[d] = rotate_right64(v[d] ^ v[a], 32);
  v[c] += v[d];
  v[b] = rotate_right64(v[b] ^ v[c], 24);
  v[a] = v[a] + y + v[b];
  v[d] = rotate_right64(v[d] ^ v[a], 16);
  v[c] += v[d];
  v[b] = rotate_right64(v[b] ^ v[c], 63);
}

// `bytes_read` includes this message.
INLINE void compress(Words64 state[8], const Words64 message[16], uint64_t bytes_read, int is_last) {
  Words64 v[16];
  UNROLLED for (int i = 0; i < 8; i++) {
    v[i] = state[i];
    v[i + 8] = (Words64){0} + BLAKE2B_IV[i];
  }
  v[12] ^= bytes_read;
  v[14] ^= is_last ? UINT64_MAX : 0;
  UNROLLED for (int round = 0; round < 12; round++) {
    const uint8_t *order = BLAKE2B_SIGMA[round % 10];
    mix(v, 0, 4, 8, 12, message[order[0]], message[order[1]]);
    mix(v, 1, 5, 9, 13, message[order[2]], message[order[3]]);
    mix(v, 2, 6, 10, 14, message[order[4]], message[order[5]]);
    mix(v, 3, 7, 11, 15, message[order[6]], message[order[7]]);
    mix(v, 0, 5, 10, 15, message[order[8]], message[order[9]]);
    mix(v, 1, 6, 11, 12, message[order[10]], message[order[11]]);
    mix(v, 2, 7, 8, 13, message[order[12]], message[order[13]]);
    mix(v, 3, 4, 9, 14, message[order[14]], message[order[15]]);
  }
  UNROLLED for (int i = 0; i < 8; i++) state[i] ^= v[i] ^ v[i + 8];
}
