// Decodes ERIS 1.0.0 content from the disk. Each block is copied into memory of our own before it is hashed.
#include "internal.h"

// Level 8 holds 4 TiB in small blocks. The limit bounds the recursion.
enum { HIGHEST_LEVEL = 8, BLOCKS_AT_ONCE = 16 };

typedef struct {
  const Device *device;
  size_t block_size;
  uint8_t *content;
  size_t room;
  // How many bytes the leaves have had so far. The leaf that reaches past `room` goes into `spare`.
  size_t filled;
  // One block for each level.
  uint8_t *spare;
} Decoding;

// Reads, verifies and decrypts up to BLOCKS_AT_ONCE blocks. Neighbours on the disk take one request.
static Outcome open_blocks(const Decoding *decoding, const uint8_t *pairs, size_t count, uint8_t level, uint8_t *into) {
  const Device *device = decoding->device;
  const size_t size = decoding->block_size;
  uint64_t offsets[BLOCKS_AT_ONCE];
  for (size_t i = 0; i < count; i++) {
    const Place place = look_up(device, device->table, pairs + i * PAIR_BYTES, size);
    if (place == NOWHERE) return MISSING_BLOCK;
    offsets[i] = offset_of(device, place);
  }
  for (size_t first = 0, end; first < count; first = end) {
    for (end = first + 1; end < count && offsets[end] == offsets[end - 1] + size;) end++;
    TRY(read_from(&device->disk, offsets[first], into + first * size, (end - first) * size));
  }
  uint8_t hashes[BLOCKS_AT_ONCE * HASH_BYTES];
  open_batch(&SSE2, (Batch){into, count, size}, pairs, level, hashes);
  for (size_t i = 0; i < count; i++) {
    if (!same_bytes(hashes + i * HASH_BYTES, pairs + i * PAIR_BYTES, HASH_BYTES)) return DAMAGED_BLOCK;
  }
  return DONE;
}

static Outcome open_leaves(Decoding *decoding, const uint8_t *pairs, size_t count) {
  while (count > 0) {
    if (decoding->filled > decoding->room) return BAD_TREE;
    const size_t fitting = (decoding->room - decoding->filled) / decoding->block_size;
    size_t taken = fitting == 0 ? 1 : fitting < count ? fitting : count;
    if (taken > BLOCKS_AT_ONCE) taken = BLOCKS_AT_ONCE;
    TRY(open_blocks(decoding, pairs, taken, 0, fitting ? decoding->content + decoding->filled : decoding->spare));
    decoding->filled += taken * decoding->block_size;
    pairs += taken * PAIR_BYTES;
    count -= taken;
  }
  return DONE;
}

static Outcome open_level(Decoding *decoding, const uint8_t *pairs, size_t count, uint8_t level) {
  if (level == 0) return open_leaves(decoding, pairs, count);
  const size_t size = decoding->block_size;
  uint8_t *node = decoding->spare + level * size;
  for (; count > 0; count--, pairs += PAIR_BYTES) {
    TRY(open_blocks(decoding, pairs, 1, level, node));
    // The key of an inner node is the hash of what it holds.
    uint8_t key[KEY_BYTES];
    hash_batch(&SSE2, (Batch){node, 1, size}, key);
    size_t used = 0;
    while (used < size && !all_zero(node + used, PAIR_BYTES)) used += PAIR_BYTES;
    if (!same_bytes(key, pairs + HASH_BYTES, KEY_BYTES) || used == 0 || !all_zero(node + used, size - used))
      return BAD_TREE;
    TRY(open_level(decoding, node, used / PAIR_BYTES, level - 1));
  }
  return DONE;
}

// The content ends before the last byte 0x80 of the last leaf, which only zeros may follow.
static Outcome unpad(const Decoding *decoding, size_t *size) {
  const size_t start = decoding->filled - decoding->block_size;
  const bool is_spare = decoding->filled > decoding->room;
  uint8_t *leaf = is_spare ? decoding->spare : decoding->content + start;
  size_t length = decoding->block_size - 1;
  while (length > 0 && leaf[length] == 0) length--;
  if (leaf[length] != 0x80 || length > decoding->room - start) return BAD_TREE;
  leaf[length] = 0;
  if (is_spare) copy_bytes(decoding->content + start, leaf, length);
  *size = start + length;
  return DONE;
}

Outcome read_rom(Device *device, const uint8_t *capability, uint8_t *content, size_t room, size_t *size) {
  const uint8_t size_code = capability[0], level = capability[1];
  if ((size_code != 10 && size_code != 15) || level > HIGHEST_LEVEL) return BAD_TREE;
  const size_t block_size = (size_t)1 << size_code;
  Decoding decoding = {device, block_size, content, room, 0, allocate(device, (level + 1u) * block_size)};
  if (!decoding.spare) return NO_MEMORY;
  Outcome outcome = open_level(&decoding, capability + 2, 1, level);
  if (outcome == DONE) outcome = unpad(&decoding, size);
  release(device, decoding.spare);
  return outcome;
}
