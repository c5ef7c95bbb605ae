// The manifest: a header, the key's modulus, an entry for each ROM in the order of the labels, and the labels.
#include "internal.h"

enum { HEADER_BYTES = 64, ENTRY_BYTES = 80, LABEL_LENGTH_AT = 66, LABEL_AT = 68, SIZE_AT = 72 };

static size_t label_length(const uint8_t *entry) { return entry[LABEL_LENGTH_AT] | entry[LABEL_LENGTH_AT + 1] << 8; }

Outcome open_manifest(Manifest *manifest, const uint8_t *bytes, size_t length) {
  if (length < HEADER_BYTES || !same_bytes(bytes, "ERISROMS", 8)) return BAD_MANIFEST;
  if (get32(bytes + 8) != FORMAT_VERSION) return UNKNOWN_VERSION;
  const uint32_t count = get32(bytes + 12), key_length = get32(bytes + 52);
  if ((uint64_t)HEADER_BYTES + key_length + (uint64_t)count * ENTRY_BYTES > length) return BAD_MANIFEST;
  const PublicKey key = {bytes + HEADER_BYTES, key_length, get32(bytes + 48)};
  *manifest = (Manifest){bytes, bytes + 16, key.modulus + key_length, length, count, key};
  for (size_t i = 0; i < count; i++) {
    const uint8_t *entry = manifest->entries + i * ENTRY_BYTES;
    if ((uint64_t)get32(entry + LABEL_AT) + label_length(entry) > length) return BAD_MANIFEST;
  }
  return DONE;
}

static int compare_label(const Manifest *manifest, const uint8_t *entry, const uint8_t *label) {
  const uint8_t *own = manifest->bytes + get32(entry + LABEL_AT);
  const size_t length = label_length(entry);
  for (size_t i = 0; i < length; i++) {
    if (label[i] == 0) return 1;
    if (own[i] != label[i]) return own[i] - label[i];
  }
  return -label[length];
}

bool find_rom(const Manifest *manifest, const char *label, RomEntry *rom) {
  for (size_t low = 0, high = manifest->count; low < high;) {
    const size_t middle = low + (high - low) / 2;
    const uint8_t *entry = manifest->entries + middle * ENTRY_BYTES;
    const int order = compare_label(manifest, entry, (const uint8_t *)label);
    if (order == 0) {
      *rom = (RomEntry){entry, get64(entry + SIZE_AT)};
      return true;
    }
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return false;
}
