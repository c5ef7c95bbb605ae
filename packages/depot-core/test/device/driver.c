// Runs the portable logic of eris_rom on a disk in memory, and prints a line for each result.
//   driver DISK MANIFEST read LABEL...             the outcome, size and SHA-256 of each ROM
//   driver DISK MANIFEST confirm JOURNAL           JOURNAL gets each write (offset, length, bytes) and sync (length 0)
//   driver DISK MANIFEST apply JOURNAL FILE [N]    with N, the file's last byte changes after it was read N times
//   driver DISK MANIFEST damage EDITS FILE LABEL...  reads and applies after each edit "TARGET OFFSET VALUE"
//   driver log TEXT...                             the failures in these writes to a small ring
#include "internal.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  uint8_t *bytes;
  size_t size;
} Bytes;

static FILE *journal;
static int writes, reads_until_change = -1;
static Bytes disk, manifest_bytes, file;

// Of its exact size, so that the sanitizer sees any access beyond it.
static Bytes load(const char *path) {
  FILE *stream = fopen(path, "rb");
  fseek(stream, 0, SEEK_END);
  const size_t size = (size_t)ftell(stream);
  Bytes loaded = {malloc(size), size};
  rewind(stream);
  if (fread(loaded.bytes, 1, size, stream) != size) abort();
  fclose(stream);
  return loaded;
}

static bool read_bytes(void *context, uint64_t offset, void *to, size_t length) {
  if (context == &disk && (offset % SECTOR || length % SECTOR)) abort();
  memcpy(to, ((Bytes *)context)->bytes + offset, length);
  if (context == &file && offset + length == file.size && --reads_until_change == 0) file.bytes[file.size - 1] ^= 1;
  return true;
}

static bool write_bytes(void *context, uint64_t offset, const void *from, size_t length) {
  if (offset % SECTOR || length % SECTOR) abort();
  memcpy(((Bytes *)context)->bytes + offset, from, length);
  writes++;
  const uint32_t header[] = {(uint32_t)offset, (uint32_t)length};
  return !journal || (fwrite(header, sizeof header, 1, journal) && fwrite(from, 1, length, journal) == length);
}

static bool sync_bytes(void *context) { return write_bytes(context, 0, "", 0); }

// As on a device, there is a quota.
static void *take(void *context, size_t length) { return (void)context, length > 1 << 26 ? NULL : malloc(length); }
static void give(void *context, void *bytes) { (void)context, free(bytes); }

static Outcome start(Device *device) {
  Manifest manifest;
  *device = (Device){0};
  TRY(open_manifest(&manifest, manifest_bytes.bytes, manifest_bytes.size));
  const Medium medium = {&disk, disk.size, read_bytes, write_bytes, sync_bytes};
  return open_device(device, medium, (Allocator){NULL, take, give}, manifest);
}

static Outcome apply(Device *device, size_t size) {
  return apply_update(device, (Medium){&file, size, read_bytes, NULL, NULL});
}

static void print_roms(Device *device, char **labels) {
  for (; *labels; labels++) {
    RomEntry rom;
    if (!find_rom(&device->manifest, *labels, &rom) || rom.size > 1 << 26) {
      printf("absent;");
      continue;
    }
    uint8_t *content = malloc(rom.size), digest[SHA256_BYTES];
    size_t size;
    const Outcome outcome = read_rom(device, rom.capability, content, rom.size, &size);
    if (outcome == DONE) {
      Sha256 hash = sha256_start();
      sha256_add(&hash, content, size);
      sha256_finish(&hash, digest);
      for (int i = 0; i < SHA256_BYTES; i++) printf("%02x", digest[i]);
    }
    printf("%s;", outcome == DONE ? "" : describe_outcome(outcome));
    free(content);
  }
}

// A target is the d(isk), the m(anifest) or the f(ile), whose byte is XORed with the value, or c to cut the file.
static void damage(FILE *edits, char **labels) {
  char target;
  size_t offset;
  unsigned value;
  uint8_t *const intact = memcpy(malloc(disk.size), disk.bytes, disk.size);
  while (fscanf(edits, " %c %zu %u", &target, &offset, &value) == 3) {
    uint8_t *byte = &(target == 'd' ? disk : target == 'm' ? manifest_bytes : file).bytes[offset];
    Device device;
    *byte ^= value;
    writes = 0;
    Outcome outcome = start(&device);
    if (outcome == DONE) {
      print_roms(&device, labels);
      outcome = apply(&device, target == 'c' ? offset : file.size);
    }
    printf("%s;%d\n", describe_outcome(outcome), writes);
    close_device(&device);
    *byte ^= value;
    if (writes > 0) memcpy(disk.bytes, intact, disk.size);
  }
  free(intact);
  fclose(edits);
}

static void watch_log(char **texts) {
  _Alignas(uint32_t) uint8_t ring[4 + 300] = {0};
  LogWatch watch = {0};
  for (uint32_t at = 0; *texts; texts++) {
    for (const char *next = *texts; *next; next++, at = (at + 1) % 300) {
      put32(ring, at);
      ring[4 + at] = (uint8_t)*next;
    }
    for (const char *line; (line = next_failure(&watch, ring, sizeof ring));) puts(line);
  }
}

int main(int count, char **words) {
  if (!strcmp(words[1], "log")) return watch_log(words + 2), 0;
  const char *command = words[3];
  disk = load(words[1]);
  manifest_bytes = load(words[2]);
  if (!strcmp(command, "damage")) return file = load(words[5]), damage(fopen(words[4], "r"), words + 6), 0;

  Device device;
  Outcome outcome = start(&device);
  if (outcome == DONE && !strcmp(command, "read")) print_roms(&device, words + 4);
  else if (outcome == DONE) {
    journal = fopen(words[4], "wb");
    if (count > 5) file = load(words[5]);
    if (count > 6) reads_until_change = atoi(words[6]);
    outcome = count > 5 ? apply(&device, file.size) : confirm(&device);
    fclose(journal);
  }
  puts(describe_outcome(outcome));
  close_device(&device);
}
