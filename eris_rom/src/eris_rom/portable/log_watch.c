// Finds failures in core's log. The init that core starts can report its children's state to nobody, so the log is
// the only place where a component learns that another has stopped.
#include "internal.h"

// What core, init and the dynamic linker write about a component that has stopped for good.
static const char *const FAILURES[] = {
    "illegal READ",
    "illegal WRITE",
    "illegal EXEC",
    "no RM attachment",
    "unresolvable exception",
    "Error: Uncaught exception of type",
    "Warning: abort called",
    "Error: stack protector check failed",
    "Error: stop because parent denied",
    "Error: LD: ",
    "environment session denied",
};

// The text behind the first `phrase` in `line`, or NULL.
static const char *behind(const char *line, const char *phrase) {
  for (; *line; line++) {
    size_t i = 0;
    while (phrase[i] && line[i] == phrase[i]) i++;
    if (!phrase[i]) return line + i;
  }
  return NULL;
}

static bool tells_failure(const char *line) {
  for (size_t i = 0; i < sizeof FAILURES / sizeof *FAILURES; i++) {
    if (behind(line, FAILURES[i])) return true;
  }
  // The init that core starts has nothing more to give, so such a child waits for good.
  if (behind(line, "[init] child \"") && behind(line, "\" requests resources: ")) return true;
  const char *value = behind(line, "\" exited with exit value ");
  return value && *value != '0';
}

const char *next_failure(LogWatch *watch, const volatile uint8_t *log, size_t size) {
  const size_t ring = size - sizeof(uint32_t), end = (*(const volatile uint32_t *)log + (size_t)1) % ring;
  while (watch->position != end) {
    const char character = (char)log[sizeof(uint32_t) + watch->position];
    watch->position = (watch->position + 1) % ring;
    if (character != '\n') {
      if (character && watch->length < sizeof watch->line - 1) watch->line[watch->length++] = character;
      continue;
    }
    watch->line[watch->length] = 0;
    watch->length = 0;
    if (tells_failure(watch->line)) return watch->line;
  }
  return NULL;
}
