// Runs the cryptography without Node, for processors that are only emulated.
//   driver        prints the instruction sets that it finds
//   driver SET    answers each job on standard input with its output and its data
// A job is four 32-bit words (kind, block size, count, nonce), a secret, a pair for each block, and the blocks.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../../vector-kernel/native/batch.h"

enum { HASH, SEAL, SEAL_WITH_SECRET, OPEN };

// Memory that ends where a forbidden page begins, so that one byte too many stops the program.
static uint8_t *guarded(size_t size) {
  const size_t page = (size_t)sysconf(_SC_PAGESIZE), room = (size / page + 1) * page;
  uint8_t *start = mmap(NULL, room + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (start == MAP_FAILED || mprotect(start + page, room, PROT_READ | PROT_WRITE) != 0) abort();
  return start + page + room - size;
}

static uint8_t *read_guarded(size_t size) {
  uint8_t *bytes = guarded(size);
  if (fread(bytes, 1, size, stdin) != size) abort();
  return bytes;
}

static void answer_jobs(const InstructionSet *set) {
  for (uint32_t head[4]; fread(head, 1, sizeof head, stdin) == sizeof head;) {
    const size_t block_size = head[1], count = head[2];
    const uint8_t kind = (uint8_t)head[0], nonce = (uint8_t)head[3];
    const uint8_t *secret = read_guarded(KEY_BYTES);
    const uint8_t *pairs = read_guarded(count * PAIR_BYTES);
    const Batch batch = {read_guarded(count * block_size), count, block_size};
    const size_t output_size = count * (kind == HASH || kind == OPEN ? HASH_BYTES : PAIR_BYTES);
    uint8_t *output = guarded(output_size);
    if (kind == HASH) hash_batch(set, batch, output);
    else if (kind == OPEN) open_batch(set, batch, pairs, nonce, output);
    else seal_batch(set, batch, kind == SEAL_WITH_SECRET ? secret : NULL, nonce, output);
    fwrite(output, 1, output_size, stdout);
    fwrite(batch.data, block_size, count, stdout);
  }
}

int main(int count, char **arguments) {
  const InstructionSet *sets[MOST_INSTRUCTION_SETS];
  const size_t found = find_instruction_sets(sets);
  for (size_t i = 0; i < found; i++) {
    if (count < 2) puts(sets[i]->name);
    else if (strcmp(arguments[1], sets[i]->name) == 0) answer_jobs(sets[i]);
  }
  return 0;
}
