// What the files of the portable logic share.
#pragma once
#include "batch.h"
#include "compiler.h"
#include "eris_rom.h"

extern const InstructionSet SSE2;

enum { FORMAT_VERSION = 1, SECTOR = 512, SMALL_BLOCK = 1024, PAGE = 4096, LARGE_BLOCK = 32768 };

#define TRY(call)                          \
  do {                                     \
    const Outcome tried = (call);          \
    if (tried != DONE) return tried;       \
  } while (0)

// Genode's base library has no memcmp.
static inline int compare_bytes(const void *a, const void *b, size_t length) {
  for (const uint8_t *x = a, *y = b; length > 0; length--, x++, y++) {
    if (*x != *y) return *x - *y;
  }
  return 0;
}

static inline bool same_bytes(const void *a, const void *b, size_t length) { return compare_bytes(a, b, length) == 0; }
static inline void clear_bytes(void *bytes, size_t length) { __builtin_memset(bytes, 0, length); }
static inline uint64_t round_up(uint64_t value, uint64_t step) { return (value + step - 1) & ~(step - 1); }

static inline bool all_zero(const uint8_t *bytes, size_t length) {
  while (length > 0 && bytes[length - 1] == 0) length--;
  return length == 0;
}

static inline uint32_t get32(const uint8_t *bytes) {
  uint32_t value;
  copy_bytes(&value, bytes, sizeof value);
  return value;
}

static inline uint64_t get64(const uint8_t *bytes) { return get32(bytes) | (uint64_t)get32(bytes + 4) << 32; }
static inline void put32(uint8_t *bytes, uint32_t value) { copy_bytes(bytes, &value, sizeof value); }

static inline void *allocate(const Device *device, uint64_t length) {
  return length > SIZE_MAX / 2 ? NULL : device->allocator.allocate(device->allocator.context, length ? length : 1);
}

static inline void release(const Device *device, void *bytes) {
  if (bytes) device->allocator.release(device->allocator.context, bytes);
}

// disk.c

Outcome read_from(const Medium *medium, uint64_t offset, void *bytes, size_t length);
Outcome write_to(const Medium *medium, uint64_t offset, const void *bytes, size_t length);
Outcome sync_disk(const Device *device);

// What the slot that is not the default holds, as the letter that GRUB reads.
enum { EMPTY = 'e', TO_TRY = 't', ON_TRIAL = 'b', PREVIOUS = 'p' };

typedef struct {
  int default_slot;
  char other;
} State;

Outcome read_state(const Device *device, State *state);
// Writes and syncs.
Outcome write_state(const Device *device, State state);
Outcome read_slot_id(const Device *device, int slot, uint8_t id[ID_BYTES]);

// A block's place is its offset in the room for blocks, in KiB, with the highest bit set for a large block.
typedef uint32_t Place;
#define LARGE 0x80000000u
#define NOWHERE 0xffffffffu
enum { TABLES = 3, TABLE_ENTRY_BYTES = HASH_BYTES + sizeof(Place) };

static inline size_t size_at(Place place) { return place & LARGE ? LARGE_BLOCK : SMALL_BLOCK; }
bool is_in_room(const Device *device, Place place);
uint64_t offset_of(const Device *device, Place place);

// Which of the three areas has the table of this system in this slot, or -1.
Outcome find_table(const Device *device, int slot, const uint8_t *id, int *area);
Outcome read_table(const Device *device, int area, Table *table);
// `table.entries` has room up to the end of its last sector.
Outcome write_table(const Device *device, int area, int slot, const uint8_t *id, Table table);
void sort_table(Table table);
Place look_up(const Device *device, Table table, const uint8_t *reference, size_t block_size);

// signature.c

enum { SHA256_BYTES = 32, SIGNATURE_BYTES = 2048 };

typedef struct {
  uint32_t state[8];
  uint8_t waiting[64];
  uint64_t length;
} Sha256;

Sha256 sha256_start(void);
void sha256_add(Sha256 *hash, const uint8_t *bytes, size_t length);
void sha256_finish(Sha256 *hash, uint8_t digest[SHA256_BYTES]);

// `hash` has read what is signed. The signature is an OpenPGP packet, and zeros fill the rest of its field.
bool is_signed_by(PublicKey key, Sha256 hash, const uint8_t signature[SIGNATURE_BYTES]);
