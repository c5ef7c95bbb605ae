# depot copies the files of packages/eris/vector-kernel/native/ into the folder vector-kernel/ before it builds.
TARGET  = eris_rom
LIBS    = base
SRC_CC  = main.cc
SRC_C   = $(notdir $(wildcard $(PRG_DIR)/portable/*.c)) batch.c sse2.c
INC_DIR = $(PRG_DIR) $(PRG_DIR)/portable $(PRG_DIR)/vector-kernel

# Takes <stdint.h> from the compiler, not from a C library.
CC_OPT += -ffreestanding

vpath %.c $(PRG_DIR)/portable $(PRG_DIR)/vector-kernel
