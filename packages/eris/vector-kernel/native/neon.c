// NEON, which every 64-bit Arm processor has: two blocks are hashed at once.
#include "batch.h"
#include "compiler.h"
#ifdef __aarch64__
#include <arm_neon.h>

#define TARGET
typedef uint64x2_t Words64;
typedef uint32x4_t Words32;

// NEON cannot rotate. By whole bytes one table look-up does it, whose pattern is the bytes' own numbers, rotated.
INLINE Words64 rotate_right64(Words64 x, int bits) {
  if (bits % 8 != 0) return x >> bits | x << (64 - bits);
  const Words64 bytes = {0x0706050403020100, 0x0f0e0d0c0b0a0908};
  return (Words64)vqtbl1q_u8((uint8x16_t)x, (uint8x16_t)(bytes >> bits | bytes << (64 - bits)));
}

INLINE Words32 rotate_left32(Words32 x, int bits) {
  if (bits % 8 != 0) return x << bits | x >> (32 - bits);
  const Words32 bytes = {0x03020100, 0x07060504, 0x0b0a0908, 0x0f0e0d0c};
  return (Words32)vqtbl1q_u8((uint8x16_t)x, (uint8x16_t)(bytes << bits | bytes >> (32 - bits)));
}

INLINE void zip64(Words64 a, Words64 b, Words64 zipped[2]) {
  zipped[0] = vzip1q_u64(a, b);
  zipped[1] = vzip2q_u64(a, b);
}

INLINE void zip32(Words32 a, Words32 b, Words32 zipped[2]) {
  zipped[0] = vzip1q_u32(a, b);
  zipped[1] = vzip2q_u32(a, b);
}

#include "lanes.h"
const InstructionSet NEON = {"neon", LANES64, hash_lanes, crypt_lanes};
#endif
