// The logic of eris_rom, which needs neither Genode nor a C library. The manual's reference on devices states the
// formats, and packages/depot-core/src/device/ is the same logic for the host.
//
// Only the `Manifest` is trusted, since it is a part of the boot image. All that comes from the disk or from an update
// file may be hostile. `open_device` comes first. A server then calls `find_rom`, `read_rom` and at last `confirm`,
// and an updater calls `apply_update`.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
  DONE,
  IO_FAILED,
  NO_MEMORY,
  NOT_OUR_DISK,
  UNKNOWN_VERSION,
  NOT_OUR_SLOT,
  BAD_MANIFEST,
  BAD_TABLE,
  MISSING_BLOCK,
  DAMAGED_BLOCK,
  BAD_TREE,
  NOT_AN_UPDATE,
  CUT_SHORT,
  CHANGED,
  NOT_SIGNED,
  OTHER_STATE,
  NOT_CONFIRMED,
  APPLIED_BEFORE,
  NO_ROOM,
  NOT_WRITTEN,
} Outcome;

const char *describe_outcome(Outcome outcome);

// A disk or a file. On a disk, offsets and lengths are multiples of 512. A file is only read.
typedef struct {
  void *context;
  uint64_t size;
  bool (*read)(void *context, uint64_t offset, void *bytes, size_t length);
  bool (*write)(void *context, uint64_t offset, const void *bytes, size_t length);
  bool (*sync)(void *context);
} Medium;

typedef struct {
  void *context;
  // Gives NULL if there is not that much.
  void *(*allocate)(void *context, size_t length);
  void (*release)(void *context, void *bytes);
} Allocator;

enum { ID_BYTES = 32, CAPABILITY_BYTES = 66 };

// An RSA key, with the highest byte of its modulus first. `length` is 0 on a disk without a key.
typedef struct {
  const uint8_t *modulus;
  size_t length;
  uint32_t exponent;
} PublicKey;

// What a boot slot says about its system: its id, the key of its updates, and the URN of each label.
typedef struct {
  const uint8_t *bytes, *id, *entries;
  size_t length;
  uint32_t count;
  PublicKey key;
} Manifest;

typedef struct {
  const uint8_t *capability;
  uint64_t size;
} RomEntry;

Outcome open_manifest(Manifest *manifest, const uint8_t *bytes, size_t length);
bool find_rom(const Manifest *manifest, const char *label, RomEntry *rom);

typedef struct {
  uint64_t start, size;
} Region;

// Where each block of one slot lies, sorted by reference.
typedef struct {
  uint8_t *entries;
  uint32_t count;
} Table;

typedef struct {
  Medium disk;
  Allocator allocator;
  Manifest manifest;
  Region state, slots[2], blocks;
  uint32_t table_capacity, pages;
  // The slot that was booted, its table, and whether it has yet to be confirmed.
  int slot;
  Table table;
  bool on_trial;
} Device;

Outcome open_device(Device *device, Medium disk, Allocator allocator, Manifest manifest);
void close_device(Device *device);

// Verifies and decrypts content of at most `room` bytes. After a failure, `content` holds bytes that nobody may use.
Outcome read_rom(Device *device, const uint8_t *capability, uint8_t *content, size_t room, size_t *size);

// Makes the slot that is on trial the default.
Outcome confirm(Device *device);

// Puts the system of an update file into the idle slot, and marks that for one try.
Outcome apply_update(Device *device, Medium file);

// Follows core's log, a ring of characters behind the 32-bit position of the newest one. It starts as all zeros.
typedef struct {
  size_t position, length;
  char line[200];
} LogWatch;

// Reads on. Gives the first line which says that a component has failed, or NULL.
const char *next_failure(LogWatch *watch, const volatile uint8_t *log, size_t size);
