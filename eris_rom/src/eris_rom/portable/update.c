// Applies an update file, in the steps of packages/depot-core/src/device/apply.ts, and with the same result.
// The file is read twice: once to refuse it before the first write, and once to copy it. It may change in between, so
// all that was written is read back and verified before the slot is marked.
#include "internal.h"

enum { COUNT_AT = 12, BASE_AT = 16, ID_AT = 48, SLOT_HASH_AT = 80, SLOT_LENGTH_AT = 112, HEADER_BYTES = 128 };
// Each block of the new system is listed by its reference and these flags.
enum { LISTED_BYTES = HASH_BYTES + 1, IS_LARGE = 1, IS_CARRIED = 2 };
// Set in our own copy of the list, for a block that has to be written.
enum { IS_MISSING = 4 };
enum { BUFFER_BYTES = 8 * LARGE_BLOCK, PAGES_OF_LARGE = LARGE_BLOCK / PAGE };

typedef struct {
  Device *device;
  Medium file;
  uint8_t header[HEADER_BYTES];
  uint32_t count, slot_length;
  // Where the file has its first block, and its slot.
  uint64_t blocks_at, slot_at;
  State state;
  int idle, own_area, idle_area;
  // Whether the idle slot stays whole until the new one takes its place.
  bool keeps_idle;
  Table idle_table, table;
  // `used` has a bit for each page of the room.
  uint8_t *list, *used, *buffer;
} Update;

static uint8_t *listed(const Update *update, size_t index) { return update->list + index * LISTED_BYTES; }
static bool has_flag(const Update *update, size_t index, int flag) { return listed(update, index)[HASH_BYTES] & flag; }
static uint8_t *place_in(Table table, size_t index) { return table.entries + index * TABLE_ENTRY_BYTES + HASH_BYTES; }

static size_t size_of(const Update *update, size_t index) {
  return has_flag(update, index, IS_LARGE) ? LARGE_BLOCK : SMALL_BLOCK;
}

// Gives `otherwise` if the bytes at that offset are not the block.
static Outcome check_block(const Update *update, const Medium *medium, uint64_t offset, const uint8_t *reference,
                           size_t size, Outcome otherwise) {
  uint8_t hash[HASH_BYTES];
  TRY(read_from(medium, offset, update->buffer, size));
  hash_batch(&SSE2, (Batch){update->buffer, 1, size}, hash);
  return same_bytes(hash, reference, HASH_BYTES) ? DONE : otherwise;
}

static size_t slot_part(const Update *update, uint64_t done) {
  return update->slot_length - done < BUFFER_BYTES ? (size_t)(update->slot_length - done) : BUFFER_BYTES;
}

static Outcome check_slot(const Update *update, const Medium *medium, uint64_t offset, Outcome otherwise) {
  Sha256 hash = sha256_start();
  for (uint64_t done = 0; done < update->slot_length; done += BUFFER_BYTES) {
    TRY(read_from(medium, offset + done, update->buffer, slot_part(update, done)));
    sha256_add(&hash, update->buffer, slot_part(update, done));
  }
  sha256_finish(&hash, update->buffer);
  return same_bytes(update->buffer, update->header + SLOT_HASH_AT, SHA256_BYTES) ? DONE : otherwise;
}

// Without a key, the field of the signature holds a plain hash.
static Outcome check_signature(const Update *update, uint64_t list_length) {
  uint8_t *field = update->buffer, digest[SHA256_BYTES];
  TRY(read_from(&update->file, HEADER_BYTES + list_length, field, SIGNATURE_BYTES));
  Sha256 hash = sha256_start();
  sha256_add(&hash, update->header, HEADER_BYTES);
  sha256_add(&hash, update->list, (size_t)list_length);
  const PublicKey key = update->device->manifest.key;
  if (key.length > 0) return is_signed_by(key, hash, field) ? DONE : NOT_SIGNED;
  sha256_finish(&hash, digest);
  return same_bytes(field, digest, SHA256_BYTES) ? DONE : CHANGED;
}

static Outcome read_list(Update *update) {
  if (update->file.size < HEADER_BYTES) return CUT_SHORT;
  TRY(read_from(&update->file, 0, update->header, HEADER_BYTES));
  if (!same_bytes(update->header, "ERISUPDT", 8)) return NOT_AN_UPDATE;
  if (get32(update->header + 8) != FORMAT_VERSION) return UNKNOWN_VERSION;
  update->count = get32(update->header + COUNT_AT);
  update->slot_length = get32(update->header + SLOT_LENGTH_AT);
  const uint64_t length = (uint64_t)update->count * LISTED_BYTES;
  update->slot_at = update->blocks_at = HEADER_BYTES + length + SIGNATURE_BYTES;
  if (update->blocks_at > update->file.size) return CUT_SHORT;
  if (update->count > update->device->table_capacity) return NO_ROOM;
  if (!(update->list = allocate(update->device, length))) return NO_MEMORY;
  TRY(read_from(&update->file, HEADER_BYTES, update->list, (size_t)length));
  TRY(check_signature(update, length));

  for (size_t i = 0; i < update->count; i++) {
    if (listed(update, i)[HASH_BYTES] > (IS_LARGE | IS_CARRIED)) return NOT_AN_UPDATE;
    if (has_flag(update, i, IS_CARRIED)) update->slot_at += size_of(update, i);
  }
  if (update->slot_length % SECTOR != 0) return NOT_AN_UPDATE;
  return update->slot_at + update->slot_length > update->file.size ? CUT_SHORT : DONE;
}

static Outcome read_slots(Update *update) {
  const Device *device = update->device;
  const uint8_t *own = device->manifest.id, *id = update->header + ID_AT;
  uint8_t idle_id[ID_BYTES];
  update->idle = !device->slot;
  TRY(read_slot_id(device, update->idle, idle_id));
  // A version that has failed or was rolled back is not tried again while its file is still there.
  const bool is_in_idle = same_bytes(id, idle_id, ID_BYTES), is_empty = update->state.other == EMPTY;
  if ((is_in_idle && !is_empty && update->state.other != PREVIOUS) || same_bytes(id, own, ID_BYTES))
    return APPLIED_BEFORE;
  if (!same_bytes(update->header + BASE_AT, own, ID_BYTES)) return OTHER_STATE;
  if (update->slot_length > device->slots[update->idle].size) return NO_ROOM;

  TRY(find_table(device, device->slot, own, &update->own_area));
  TRY(find_table(device, update->idle, idle_id, &update->idle_area));
  const Outcome outcome = read_table(device, update->idle_area, &update->idle_table);
  update->keeps_idle = !is_empty && !is_in_idle;
  return outcome == BAD_TABLE ? DONE : outcome;
}

// Finds the blocks that the disk has intact, and verifies all that the file carries.
static Outcome find_blocks(Update *update) {
  const Device *device = update->device;
  uint64_t in_file = update->blocks_at;
  for (size_t i = 0; i < update->count; i++) {
    const uint8_t *reference = listed(update, i);
    const size_t size = size_of(update, i);
    Place place = NOWHERE;
    for (int tried = 0; tried < 2 && place == NOWHERE; tried++) {
      place = look_up(device, tried ? update->idle_table : device->table, reference, size);
      if (place == NOWHERE) continue;
      const uint64_t offset = offset_of(device, place);
      if (check_block(update, &device->disk, offset, reference, size, DAMAGED_BLOCK) != DONE) place = NOWHERE;
    }
    if (has_flag(update, i, IS_CARRIED)) {
      TRY(check_block(update, &update->file, in_file, reference, size, CHANGED));
      in_file += size;
    } else if (place == NOWHERE) return DAMAGED_BLOCK;
    if (place == NOWHERE) listed(update, i)[HASH_BYTES] |= IS_MISSING;
    copy_bytes(place_in(update->table, i) - HASH_BYTES, reference, HASH_BYTES);
    put32(place_in(update->table, i), place);
  }
  return check_slot(update, &update->file, update->slot_at, CHANGED);
}

static void mark_used(Update *update, Place place) {
  if (!is_in_room(update->device, place)) return;
  const uint64_t offset = (uint64_t)(place & ~LARGE) * SMALL_BLOCK;
  for (uint64_t page = offset / PAGE; page * PAGE < offset + size_at(place); page++)
    update->used[page / 8] |= (uint8_t)(1 << page % 8);
}

static void mark_table(Update *update, Table table) {
  for (size_t i = 0; i < table.count; i++) mark_used(update, get32(place_in(table, i)));
}

// Large blocks take free groups of eight pages from the start of the room. Small ones take free pages from its end, so
// that they split few groups. No write touches a page that is in use, since a drive may rewrite a page as a whole.
static bool place_blocks(Update *update) {
  const uint32_t groups = update->device->pages / PAGES_OF_LARGE, pages = groups * PAGES_OF_LARGE;
  clear_bytes(update->used, groups + 1);
  mark_table(update, update->device->table);
  if (update->keeps_idle) mark_table(update, update->idle_table);
  for (size_t i = 0; i < update->count; i++) {
    if (!has_flag(update, i, IS_MISSING)) mark_used(update, get32(place_in(update->table, i)));
  }
  uint32_t group = 0, page = pages, small = 0;
  for (size_t i = 0; i < update->count; i++) {
    if (!has_flag(update, i, IS_MISSING)) continue;
    Place place;
    if (has_flag(update, i, IS_LARGE)) {
      while (group < groups && update->used[group]) group++;
      if (group == groups) return false;
      place = LARGE | group * (LARGE_BLOCK / SMALL_BLOCK);
    } else {
      const uint32_t within = small++ % (PAGE / SMALL_BLOCK);
      while (within == 0 && (page == pages || update->used[page / 8] >> page % 8 & 1)) {
        if (page-- == 0) return false;
      }
      place = page * (PAGE / SMALL_BLOCK) + within;
    }
    mark_used(update, place);
    put32(place_in(update->table, i), place);
  }
  return true;
}

static Outcome give_up_idle(Update *update) {
  if (update->state.other == EMPTY) return DONE;
  update->state.other = EMPTY;
  return write_state(update->device, update->state);
}

static Outcome write_blocks(const Update *update) {
  uint64_t in_file = update->blocks_at;
  for (size_t i = 0; i < update->count; i++) {
    const size_t size = size_of(update, i);
    if (has_flag(update, i, IS_MISSING)) {
      const uint64_t offset = offset_of(update->device, get32(place_in(update->table, i)));
      TRY(read_from(&update->file, in_file, update->buffer, size));
      TRY(write_to(&update->device->disk, offset, update->buffer, size));
    }
    if (has_flag(update, i, IS_CARRIED)) in_file += size;
  }
  return DONE;
}

// An earlier attempt may have left a table of the same name, and two of them must never exist.
static Outcome write_new_table(const Update *update, int *area) {
  const uint8_t *id = update->header + ID_AT;
  TRY(find_table(update->device, update->idle, id, area));
  for (int other = 0; *area < 0; other++) {
    if (other != update->own_area && other != update->idle_area) *area = other;
  }
  sort_table(update->table);
  return write_table(update->device, *area, update->idle, id, update->table);
}

// Reads every block through the table that is on the disk, as the new system will.
static Outcome verify_blocks(Update *update, int area) {
  const Device *device = update->device;
  release(device, update->table.entries);
  update->table.entries = NULL;
  TRY(read_table(device, area, &update->table));
  for (size_t i = 0; i < update->count; i++) {
    const Place place = look_up(device, update->table, listed(update, i), size_of(update, i));
    if (place == NOWHERE) return NOT_WRITTEN;
    TRY(check_block(update, &device->disk, offset_of(device, place), listed(update, i), size_at(place), NOT_WRITTEN));
  }
  return DONE;
}

static Outcome write_slot(const Update *update) {
  const Device *device = update->device;
  const uint64_t start = device->slots[update->idle].start;
  for (uint64_t done = 0; done < update->slot_length; done += BUFFER_BYTES) {
    TRY(read_from(&update->file, update->slot_at + done, update->buffer, slot_part(update, done)));
    TRY(write_to(&device->disk, start + done, update->buffer, slot_part(update, done)));
  }
  TRY(sync_disk(device));
  return check_slot(update, &device->disk, start, NOT_WRITTEN);
}

static Outcome prepare(Update *update) {
  const Device *device = update->device;
  TRY(read_state(device, &update->state));
  if (update->state.default_slot != device->slot) return NOT_CONFIRMED;
  if (!(update->buffer = allocate(device, BUFFER_BYTES))) return NO_MEMORY;
  TRY(read_list(update));
  TRY(read_slots(update));
  const uint64_t table_bytes = round_up((uint64_t)update->count * TABLE_ENTRY_BYTES, SECTOR);
  update->table = (Table){allocate(device, table_bytes), update->count};
  update->used = allocate(device, device->pages / PAGES_OF_LARGE + 1);
  if (!update->table.entries || !update->used) return NO_MEMORY;
  TRY(find_blocks(update));
  if (place_blocks(update)) return DONE;
  update->keeps_idle = false;
  return place_blocks(update) ? DONE : NO_ROOM;
}

static Outcome carry_out(Update *update) {
  int area;
  if (!update->keeps_idle) TRY(give_up_idle(update));
  TRY(write_blocks(update));
  TRY(write_new_table(update, &area));
  TRY(sync_disk(update->device));
  TRY(verify_blocks(update, area));
  TRY(give_up_idle(update));
  TRY(write_slot(update));
  return write_state(update->device, (State){update->state.default_slot, TO_TRY});
}

Outcome apply_update(Device *device, Medium file) {
  Update update = {.device = device, .file = file};
  Outcome outcome = prepare(&update);
  if (outcome == DONE) outcome = carry_out(&update);
  void *const buffers[] = {update.list, update.used, update.buffer, update.table.entries, update.idle_table.entries};
  for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++) release(device, buffers[i]);
  return outcome;
}
