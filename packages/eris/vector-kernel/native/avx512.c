// AVX-512: eight blocks are hashed at once.
#include "batch.h"
#include "compiler.h"
#ifdef __x86_64__
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f")))
typedef uint64_t Words64 __attribute__((vector_size(64)));
typedef uint32_t Words32 __attribute__((vector_size(64)));

// The compiler makes one instruction of each.
INLINE Words64 rotate_right64(Words64 x, int bits) { return x >> bits | x << (64 - bits); }
INLINE Words32 rotate_left32(Words32 x, int bits) { return x << bits | x >> (32 - bits); }

INLINE void zip64(Words64 a, Words64 b, Words64 zipped[2]) {
  const Words64 low = {0, 8, 1, 9, 2, 10, 3, 11};
  zipped[0] = (Words64)_mm512_permutex2var_epi64((__m512i)a, (__m512i)low, (__m512i)b);
  zipped[1] = (Words64)_mm512_permutex2var_epi64((__m512i)a, (__m512i)(low + 4), (__m512i)b);
}

INLINE void zip32(Words32 a, Words32 b, Words32 zipped[2]) {
  const Words32 low = {0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23};
  zipped[0] = (Words32)_mm512_permutex2var_epi32((__m512i)a, (__m512i)low, (__m512i)b);
  zipped[1] = (Words32)_mm512_permutex2var_epi32((__m512i)a, (__m512i)(low + 8), (__m512i)b);
}

#include "lanes.h"
const InstructionSet AVX512 = {"avx512", LANES64, hash_lanes, crypt_lanes};
#endif
