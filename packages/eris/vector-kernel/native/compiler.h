// What this code asks of GCC or Clang.
#pragma once

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "words are copied to and from bytes as they lie in memory, which is right only on a little-endian processor"
#endif

// Each file defines `TARGET` as the instructions that it may use, so that one run of the compiler builds them all.
#define INLINE static inline __attribute__((always_inline)) TARGET

// Arrays stay in registers only when all their indices are constants.
#define UNROLLED _Pragma("GCC unroll 16")

#define copy_bytes __builtin_memcpy
