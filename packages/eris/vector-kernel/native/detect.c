// Finds the instruction sets of the processor that the addon runs on.
#include "batch.h"

extern const InstructionSet AVX512, AVX2, NEON;

size_t find_instruction_sets(const InstructionSet *found[MOST_INSTRUCTION_SETS]) {
  size_t count = 0;
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx512f")) found[count++] = &AVX512;
  if (__builtin_cpu_supports("avx2")) found[count++] = &AVX2;
#elif defined(__aarch64__)
  found[count++] = &NEON;
#else
#error "there is no vector code for this processor"
#endif
  return count;
}
