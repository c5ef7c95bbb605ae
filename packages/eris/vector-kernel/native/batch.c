// Goes through a batch in groups of as many blocks as there are lanes, so that each group stays in the cache.
#include "batch.h"
#include "compiler.h"

#define TARGET
typedef uint64_t Words64;
INLINE Words64 rotate_right64(Words64 x, int bits) { return x >> bits | x << (64 - bits); }
#include "blake2b.h"

static void read_message(HashStart *hash, const uint8_t *bytes, int is_last) {
  uint64_t message[16];
  copy_bytes(message, bytes, MESSAGE_BYTES);
  hash->bytes_read += MESSAGE_BYTES;
  compress(hash->state, message, hash->bytes_read, is_last);
}

static HashStart start_hash(const uint8_t *key) {
  HashStart start = {.bytes_read = 0};
  copy_bytes(start.state, BLAKE2B_IV, sizeof start.state);
  // The parameters: a depth and a fan-out of 1, the length of the key, and that of the hash.
  start.state[0] ^= 0x01010000 | (key ? KEY_BYTES : 0) << 8 | HASH_BYTES;
  if (key) {
    uint8_t padded[MESSAGE_BYTES] = {0};
    copy_bytes(padded, key, KEY_BYTES);
    read_message(&start, padded, 0);
  }
  return start;
}

static void hash_group(const InstructionSet *set, Batch group, HashStart start, uint8_t *hashes, size_t stride) {
  if (group.count > 1) {
    set->hash(group, &start, hashes, stride);
    return;
  }
  // Plain integers hash a single block sooner than one lane of a vector does.
  for (size_t offset = 0; offset < group.block_size; offset += MESSAGE_BYTES) {
    read_message(&start, group.data + offset, offset + MESSAGE_BYTES == group.block_size);
  }
  copy_bytes(hashes, start.state, HASH_BYTES);
}

static void crypt_group(const InstructionSet *set, Batch group, const uint8_t *pairs, uint8_t nonce) {
  for (size_t i = 0; i < group.count; i++) {
    set->crypt(group.data + i * group.block_size, group.block_size, pairs + i * PAIR_BYTES + HASH_BYTES, nonce);
  }
}

static Batch group_at(const InstructionSet *set, Batch batch, size_t first) {
  const size_t left = batch.count - first;
  return (Batch){batch.data + first * batch.block_size, left < set->lanes ? left : set->lanes, batch.block_size};
}

void hash_batch(const InstructionSet *set, Batch batch, uint8_t *hashes) {
  const HashStart plain = start_hash(NULL);
  for (size_t first = 0; first < batch.count; first += set->lanes) {
    hash_group(set, group_at(set, batch, first), plain, hashes + first * HASH_BYTES, HASH_BYTES);
  }
}

void seal_batch(const InstructionSet *set, Batch batch, const uint8_t *secret, uint8_t nonce, uint8_t *pairs) {
  const HashStart plain = start_hash(NULL), keyed = start_hash(secret);
  for (size_t first = 0; first < batch.count; first += set->lanes) {
    const Batch group = group_at(set, batch, first);
    uint8_t *its_pairs = pairs + first * PAIR_BYTES;
    hash_group(set, group, keyed, its_pairs + HASH_BYTES, PAIR_BYTES);
    crypt_group(set, group, its_pairs, nonce);
    hash_group(set, group, plain, its_pairs, PAIR_BYTES);
  }
}

void open_batch(const InstructionSet *set, Batch batch, const uint8_t *pairs, uint8_t nonce, uint8_t *hashes) {
  const HashStart plain = start_hash(NULL);
  for (size_t first = 0; first < batch.count; first += set->lanes) {
    const Batch group = group_at(set, batch, first);
    hash_group(set, group, plain, hashes + first * HASH_BYTES, HASH_BYTES);
    crypt_group(set, group, pairs + first * PAIR_BYTES, nonce);
  }
}
