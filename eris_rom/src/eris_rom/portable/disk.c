// The layout of the disk: its partitions, the state that GRUB shares, and the tables of blocks.
#include "internal.h"

Outcome read_from(const Medium *medium, uint64_t offset, void *bytes, size_t length) {
  if (offset > medium->size || length > medium->size - offset) return IO_FAILED;
  return length == 0 || medium->read(medium->context, offset, bytes, length) ? DONE : IO_FAILED;
}

Outcome write_to(const Medium *medium, uint64_t offset, const void *bytes, size_t length) {
  return length == 0 || medium->write(medium->context, offset, bytes, length) ? DONE : IO_FAILED;
}

Outcome sync_disk(const Device *device) { return device->disk.sync(device->disk.context) ? DONE : IO_FAILED; }

// Partitions 3 to 6 have the type b6f1d3a4-52c7-4e0b-9d18-7a3e5c90e216.
static const uint8_t PARTITION_TYPE[16] = {0xa4, 0xd3, 0xf1, 0xb6, 0xc7, 0x52, 0x0b, 0x4e,
                                           0x9d, 0x18, 0x7a, 0x3e, 0x5c, 0x90, 0xe2, 0x16};
enum { FIRST_PARTITION = 2, GPT_ENTRY_BYTES = 128 };

static Outcome read_partitions(Device *device) {
  uint8_t bytes[2 * SECTOR];
  const uint64_t sectors = device->disk.size / SECTOR;
  TRY(read_from(&device->disk, SECTOR, bytes, SECTOR));
  const uint64_t entries = get64(bytes + 72);
  if (!same_bytes(bytes, "EFI PART", 8) || get32(bytes + 84) != GPT_ENTRY_BYTES || entries >= sectors)
    return NOT_OUR_DISK;
  TRY(read_from(&device->disk, entries * SECTOR, bytes, sizeof bytes));

  Region *const regions[] = {&device->state, &device->slots[0], &device->slots[1], &device->blocks};
  uint64_t end = 0;
  for (int i = 0; i < 4; i++) {
    const uint8_t *entry = bytes + (FIRST_PARTITION + i) * GPT_ENTRY_BYTES;
    const uint64_t first = get64(entry + 32), last = get64(entry + 40);
    if (!same_bytes(entry, PARTITION_TYPE, 16) || first <= end || last <= first || last >= sectors) return NOT_OUR_DISK;
    *regions[i] = (Region){first * SECTOR, (last + 1 - first) * SECTOR};
    end = last;
  }
  return DONE;
}

// Behind the header of the partition come the three areas for tables, and then the room for blocks.
static uint64_t area_offset(const Device *device, int area) {
  const uint64_t bytes = round_up(SECTOR + (uint64_t)device->table_capacity * TABLE_ENTRY_BYTES, LARGE_BLOCK);
  return device->blocks.start + LARGE_BLOCK + (uint64_t)area * bytes;
}

static Outcome read_geometry(Device *device) {
  uint8_t header[SECTOR];
  TRY(read_from(&device->disk, device->blocks.start, header, SECTOR));
  if (!same_bytes(header, "ERISDISK", 8)) return NOT_OUR_DISK;
  if (get32(header + 8) != FORMAT_VERSION) return UNKNOWN_VERSION;
  device->table_capacity = get32(header + 12);
  device->pages = get32(header + 16);
  const uint64_t end = area_offset(device, TABLES) + (uint64_t)device->pages * PAGE;
  const bool fits = end <= device->blocks.start + device->blocks.size && device->pages < LARGE / (PAGE / SMALL_BLOCK);
  return fits ? DONE : NOT_OUR_DISK;
}

bool is_in_room(const Device *device, Place place) {
  return (uint64_t)(place & ~LARGE) * SMALL_BLOCK + size_at(place) <= (uint64_t)device->pages * PAGE;
}

uint64_t offset_of(const Device *device, Place place) {
  return area_offset(device, TABLES) + (uint64_t)(place & ~LARGE) * SMALL_BLOCK;
}

// The state is the first file of a tar archive. GRUB changes the two letters in place.
#define BEFORE_DEFAULT "# GRUB Environment Block\ndefault_slot="
#define BEFORE_OTHER "\nother_slot="
enum { DEFAULT_AT = sizeof BEFORE_DEFAULT - 1, OTHER_AT = DEFAULT_AT + sizeof BEFORE_OTHER };

// Damage is read as GRUB's script reads it: any other letter than "b" means slot A.
Outcome read_state(const Device *device, State *state) {
  uint8_t sector[SECTOR];
  TRY(read_from(&device->disk, device->state.start + SECTOR, sector, SECTOR));
  *state = (State){sector[DEFAULT_AT] == 'b', (char)sector[OTHER_AT]};
  return DONE;
}

Outcome write_state(const Device *device, State state) {
  uint8_t sector[SECTOR];
  __builtin_memset(sector, '#', SECTOR);
  copy_bytes(sector, BEFORE_DEFAULT "?" BEFORE_OTHER "?\n", OTHER_AT + 2);
  sector[DEFAULT_AT] = state.default_slot ? 'b' : 'a';
  sector[OTHER_AT] = (uint8_t)state.other;
  TRY(write_to(&device->disk, device->state.start + SECTOR, sector, SECTOR));
  return sync_disk(device);
}

// The id is the first file of the slot's tar archive.
Outcome read_slot_id(const Device *device, int slot, uint8_t id[ID_BYTES]) {
  uint8_t sector[SECTOR];
  TRY(read_from(&device->disk, device->slots[slot].start + SECTOR, sector, SECTOR));
  copy_bytes(id, sector, ID_BYTES);
  return DONE;
}

enum { TABLE_NAME_AT = 8, TABLE_COUNT_AT = TABLE_NAME_AT + SHA256_BYTES };

// A table is named by a hash, so that a torn write cannot give it the name of another.
static void start_table_header(uint8_t header[SECTOR], int slot, const uint8_t *id) {
  clear_bytes(header, SECTOR);
  copy_bytes(header, "ERISTABL", 8);
  Sha256 hash = sha256_start();
  sha256_add(&hash, id, ID_BYTES);
  sha256_add(&hash, (const uint8_t *)(slot ? "b" : "a"), 1);
  sha256_finish(&hash, header + TABLE_NAME_AT);
}

Outcome find_table(const Device *device, int slot, const uint8_t *id, int *area) {
  uint8_t wanted[SECTOR], header[SECTOR];
  start_table_header(wanted, slot, id);
  for (*area = 0; *area < TABLES; ++*area) {
    TRY(read_from(&device->disk, area_offset(device, *area), header, SECTOR));
    if (same_bytes(header, wanted, TABLE_COUNT_AT)) return DONE;
  }
  *area = -1;
  return DONE;
}

Outcome read_table(const Device *device, int area, Table *table) {
  if (area < 0) return BAD_TABLE;
  uint8_t header[SECTOR];
  TRY(read_from(&device->disk, area_offset(device, area), header, SECTOR));
  const uint32_t count = get32(header + TABLE_COUNT_AT);
  if (count > device->table_capacity) return BAD_TABLE;
  const uint64_t length = round_up((uint64_t)count * TABLE_ENTRY_BYTES, SECTOR);
  uint8_t *entries = allocate(device, length);
  if (!entries) return NO_MEMORY;
  const Outcome outcome = read_from(&device->disk, area_offset(device, area) + SECTOR, entries, (size_t)length);
  if (outcome == DONE) *table = (Table){entries, count};
  else release(device, entries);
  return outcome;
}

Outcome write_table(const Device *device, int area, int slot, const uint8_t *id, Table table) {
  uint8_t header[SECTOR];
  start_table_header(header, slot, id);
  put32(header + TABLE_COUNT_AT, table.count);
  const size_t used = (size_t)table.count * TABLE_ENTRY_BYTES, length = (size_t)round_up(used, SECTOR);
  clear_bytes(table.entries + used, length - used);
  TRY(write_to(&device->disk, area_offset(device, area), header, SECTOR));
  return write_to(&device->disk, area_offset(device, area) + SECTOR, table.entries, length);
}

static uint8_t *entry_at(Table table, size_t index) { return table.entries + index * TABLE_ENTRY_BYTES; }

static bool is_before(Table table, size_t a, size_t b) {
  return compare_bytes(entry_at(table, a), entry_at(table, b), HASH_BYTES) < 0;
}

static void swap_entries(Table table, size_t a, size_t b) {
  uint8_t spare[TABLE_ENTRY_BYTES];
  copy_bytes(spare, entry_at(table, a), TABLE_ENTRY_BYTES);
  copy_bytes(entry_at(table, a), entry_at(table, b), TABLE_ENTRY_BYTES);
  copy_bytes(entry_at(table, b), spare, TABLE_ENTRY_BYTES);
}

static void sift_down(Table table, size_t parent, size_t end) {
  for (size_t child; (child = 2 * parent + 1) < end; parent = child) {
    if (child + 1 < end && is_before(table, child, child + 1)) child++;
    if (!is_before(table, parent, child)) return;
    swap_entries(table, parent, child);
  }
}

// Heapsort, which needs no further memory.
void sort_table(Table table) {
  for (size_t i = table.count / 2; i-- > 0;) sift_down(table, i, table.count);
  for (size_t end = table.count; end-- > 1;) {
    swap_entries(table, 0, end);
    sift_down(table, 0, end);
  }
}

// A table that is out of order only hides blocks, and one that names a wrong place only leads to a wrong hash.
Place look_up(const Device *device, Table table, const uint8_t *reference, size_t block_size) {
  for (size_t low = 0, high = table.count; low < high;) {
    const size_t middle = low + (high - low) / 2;
    const int order = compare_bytes(entry_at(table, middle), reference, HASH_BYTES);
    if (order == 0) {
      const Place place = get32(entry_at(table, middle) + HASH_BYTES);
      return size_at(place) == block_size && is_in_room(device, place) ? place : NOWHERE;
    }
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return NOWHERE;
}

// GRUB cannot tell Genode which slot it has booted. The state and the id say it.
static Outcome find_own_slot(Device *device, State state) {
  const int first = state.other == ON_TRIAL ? !state.default_slot : state.default_slot;
  for (int i = 0; i < 2; i++) {
    uint8_t id[ID_BYTES];
    device->slot = first ^ i;
    TRY(read_slot_id(device, device->slot, id));
    if (same_bytes(id, device->manifest.id, ID_BYTES)) return DONE;
  }
  return NOT_OUR_SLOT;
}

static bool is_on_trial(const Device *device, State state) {
  return device->slot != state.default_slot && state.other == ON_TRIAL;
}

Outcome open_device(Device *device, Medium disk, Allocator allocator, Manifest manifest) {
  *device = (Device){.disk = disk, .allocator = allocator, .manifest = manifest};
  State state;
  int area;
  TRY(read_partitions(device));
  TRY(read_geometry(device));
  TRY(read_state(device, &state));
  TRY(find_own_slot(device, state));
  device->on_trial = is_on_trial(device, state);
  TRY(find_table(device, device->slot, manifest.id, &area));
  return read_table(device, area, &device->table);
}

void close_device(Device *device) {
  release(device, device->table.entries);
  device->table = (Table){NULL, 0};
}

Outcome confirm(Device *device) {
  State state;
  TRY(read_state(device, &state));
  if (is_on_trial(device, state)) TRY(write_state(device, (State){device->slot, PREVIOUS}));
  device->on_trial = false;
  return DONE;
}
