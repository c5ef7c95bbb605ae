#include "eris_rom.h"

const char *describe_outcome(Outcome outcome) {
  switch (outcome) {
  case DONE: return "done";
  case IO_FAILED: return "reading or writing has failed";
  case NO_MEMORY: return "the RAM quota is too small";
  case NOT_OUR_DISK: return "the disk has no slots and blocks";
  case UNKNOWN_VERSION: return "the format is of a later version";
  case NOT_OUR_SLOT: return "neither slot of the disk holds the running system";
  case BAD_MANIFEST: return "the manifest is malformed";
  case BAD_TABLE: return "the table of blocks is missing or damaged";
  case MISSING_BLOCK: return "a block is missing";
  case DAMAGED_BLOCK: return "a block is damaged";
  case BAD_TREE: return "the content does not match its URN";
  case NOT_AN_UPDATE: return "it is not an update file";
  case CUT_SHORT: return "it is cut short";
  case CHANGED: return "it has been changed";
  case NOT_SIGNED: return "it is not signed with the key of this device";
  case OTHER_STATE: return "it is meant for another state of the device";
  case NOT_CONFIRMED: return "the running system is not confirmed yet";
  case APPLIED_BEFORE: return "it has been applied before";
  case NO_ROOM: return "it does not fit on the disk";
  case NOT_WRITTEN: return "the disk does not hold what was written to it";
  }
  return "";
}
