// SSE2, for eris_rom: Genode's kernel base-hw does not save the registers of AVX. The code names no instruction and
// includes no header of intrinsics, which would need a C library, so it compiles for any processor.
#include "batch.h"
#include "compiler.h"

#define TARGET
typedef uint64_t Words64 __attribute__((vector_size(16)));
typedef uint32_t Words32 __attribute__((vector_size(16)));
typedef uint16_t Words16 __attribute__((vector_size(16)));

// SSE2 cannot rotate, and shuffles nothing smaller than 16 bits.
#define SHUFFLE(Words, x, ...) __builtin_shufflevector((Words)(x), (Words)(x), __VA_ARGS__)

INLINE Words64 rotate_right64(Words64 x, int bits) {
  if (bits == 32) return (Words64)SHUFFLE(Words32, x, 1, 0, 3, 2);
  if (bits != 16) return x >> bits | x << (64 - bits);
  return (Words64)SHUFFLE(Words16, SHUFFLE(Words16, x, 1, 2, 3, 0, 4, 5, 6, 7), 0, 1, 2, 3, 5, 6, 7, 4);
}

INLINE Words32 rotate_left32(Words32 x, int bits) {
  if (bits != 16) return x << bits | x >> (32 - bits);
  return (Words32)SHUFFLE(Words16, SHUFFLE(Words16, x, 1, 0, 3, 2, 4, 5, 6, 7), 0, 1, 2, 3, 5, 4, 7, 6);
}

INLINE void zip64(Words64 a, Words64 b, Words64 zipped[2]) {
  zipped[0] = __builtin_shufflevector(a, b, 0, 2);
  zipped[1] = __builtin_shufflevector(a, b, 1, 3);
}

INLINE void zip32(Words32 a, Words32 b, Words32 zipped[2]) {
  zipped[0] = __builtin_shufflevector(a, b, 0, 4, 1, 5);
  zipped[1] = __builtin_shufflevector(a, b, 2, 6, 3, 7);
}

#include "lanes.h"
const InstructionSet SSE2 = {"sse2", LANES64, hash_lanes, crypt_lanes};
