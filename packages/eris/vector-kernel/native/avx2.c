// AVX2: four blocks are hashed at once.
#include "batch.h"
#include "compiler.h"
#ifdef __x86_64__
#include <immintrin.h>

#define TARGET __attribute__((target("avx2")))
typedef uint64_t Words64 __attribute__((vector_size(32)));
typedef uint32_t Words32 __attribute__((vector_size(32)));

// AVX2 cannot rotate. By whole bytes one shuffle does it, whose pattern is the bytes' own numbers, rotated.
INLINE Words64 rotate_right64(Words64 x, int bits) {
  if (bits % 8 != 0) return x >> bits | x << (64 - bits);
  const Words64 bytes = {0x0706050403020100, 0x0f0e0d0c0b0a0908, 0x0706050403020100, 0x0f0e0d0c0b0a0908};
  return (Words64)_mm256_shuffle_epi8((__m256i)x, (__m256i)(bytes >> bits | bytes << (64 - bits)));
}

INLINE Words32 rotate_left32(Words32 x, int bits) {
  if (bits % 8 != 0) return x << bits | x >> (32 - bits);
  const Words32 bytes = {0x03020100, 0x07060504, 0x0b0a0908, 0x0f0e0d0c,
                         0x03020100, 0x07060504, 0x0b0a0908, 0x0f0e0d0c};
  return (Words32)_mm256_shuffle_epi8((__m256i)x, (__m256i)(bytes << bits | bytes >> (32 - bits)));
}

// Unpacking zips each 128-bit half by itself, so the halves are then put in order.
INLINE void zip64(Words64 a, Words64 b, Words64 zipped[2]) {
  const __m256i low = _mm256_unpacklo_epi64((__m256i)a, (__m256i)b);
  const __m256i high = _mm256_unpackhi_epi64((__m256i)a, (__m256i)b);
  zipped[0] = (Words64)_mm256_permute2x128_si256(low, high, 0x20);
  zipped[1] = (Words64)_mm256_permute2x128_si256(low, high, 0x31);
}

INLINE void zip32(Words32 a, Words32 b, Words32 zipped[2]) {
  const __m256i low = _mm256_unpacklo_epi32((__m256i)a, (__m256i)b);
  const __m256i high = _mm256_unpackhi_epi32((__m256i)a, (__m256i)b);
  zipped[0] = (Words32)_mm256_permute2x128_si256(low, high, 0x20);
  zipped[1] = (Words32)_mm256_permute2x128_si256(low, high, 0x31);
}

#include "lanes.h"
const InstructionSet AVX2 = {"avx2", LANES64, hash_lanes, crypt_lanes};
#endif
