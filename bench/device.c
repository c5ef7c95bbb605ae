// Verifies and decrypts blocks as eris_rom does, with each instruction set in turn. Prints the best MB/s of each.
#include "batch.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

extern const InstructionSet SSE2, AVX2;

// eris_rom opens as many blocks at once.
enum { BLOCKS = 16, BLOCK_BYTES = 32768, REPEATS = 64, ROUNDS = 25 };
static uint8_t sealed[BLOCKS * BLOCK_BYTES], work[sizeof sealed], pairs[BLOCKS * PAIR_BYTES];

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static double speed_of(const InstructionSet *set) {
  uint8_t hashes[BLOCKS * HASH_BYTES];
  const double start = seconds();
  for (int repeat = 0; repeat < REPEATS; repeat++) {
    memcpy(work, sealed, sizeof work);
    open_batch(set, (Batch){work, BLOCKS, BLOCK_BYTES}, pairs, 0, hashes);
    for (int i = 0; i < BLOCKS; i++) {
      if (memcmp(hashes + i * HASH_BYTES, pairs + i * PAIR_BYTES, HASH_BYTES)) abort();
    }
  }
  const double speed = REPEATS * sizeof work / 1e6 / (seconds() - start);
  for (size_t i = 0; i < sizeof work; i++) {
    if (work[i] != i % 251) abort();
  }
  return speed;
}

int main(void) {
  const InstructionSet *sets[] = {&SSE2, &AVX2};
  const int count = __builtin_cpu_supports("avx2") ? 2 : 1;
  double best[2] = {0, 0};
  for (size_t i = 0; i < sizeof sealed; i++) sealed[i] = (uint8_t)(i % 251);
  seal_batch(&SSE2, (Batch){sealed, BLOCKS, BLOCK_BYTES}, NULL, 0, pairs);
  for (int round = 0; round < ROUNDS; round++) {
    for (int i = 0; i < count; i++) {
      const double speed = speed_of(sets[i]);
      if (speed > best[i]) best[i] = speed;
    }
  }
  printf("%f %f\n", best[0], best[1]);
}
