// The cryptography of ERIS on a batch of blocks, for each instruction set. Nothing here knows of Node.
#pragma once
#include <stddef.h>
#include <stdint.h>

enum { HASH_BYTES = 32, KEY_BYTES = 32, PAIR_BYTES = HASH_BYTES + KEY_BYTES };

// `count` blocks of 1,024 or 32,768 bytes, end to end. No pointer in this interface needs any alignment.
typedef struct {
  uint8_t *data;
  size_t count;
  size_t block_size;
} Batch;

// What BLAKE2b has computed before it reads a block: its parameters, and its key if it has one.
typedef struct {
  uint64_t state[8];
  uint64_t bytes_read;
} HashStart;

typedef struct {
  const char *name;
  // How many blocks are hashed side by side.
  size_t lanes;
  // Hashes up to `lanes` blocks. Their hashes are written `stride` bytes apart.
  void (*hash)(Batch batch, const HashStart *start, uint8_t *hashes, size_t stride);
  // Encrypts or decrypts one block in place. `nonce` is the first byte of the nonce, whose others are zero.
  void (*crypt)(uint8_t *block, size_t block_size, const uint8_t *key, uint8_t nonce);
} InstructionSet;

enum { MOST_INSTRUCTION_SETS = 2 };

// Lists those that this processor and its operating system support, the fastest first, and returns their number.
size_t find_instruction_sets(const InstructionSet *found[MOST_INSTRUCTION_SETS]);

// Writes the hash of each block.
void hash_batch(const InstructionSet *set, Batch batch, uint8_t *hashes);

// Encrypts each block with its own hash, keyed with `secret` unless that is NULL. Writes its reference and key.
void seal_batch(const InstructionSet *set, Batch batch, const uint8_t *secret, uint8_t nonce, uint8_t *pairs);

// Writes the hash of each block, for the caller to compare with its reference, and then decrypts the block.
void open_batch(const InstructionSet *set, Batch batch, const uint8_t *pairs, uint8_t nonce, uint8_t *hashes);
