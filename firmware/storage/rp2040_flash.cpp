// The history in the flash of an RP2040 or RP2350, just below the core's file system and its emulated EEPROM.
// Nothing may run from that flash while it is written.
#include <Arduino.h>
#include <hardware/flash.h>

extern uint8_t _FS_start, __flash_binary_end;  // from the core's linker script
#define NODE_HISTORY_ORIGIN ((uintptr_t)&_FS_start - NODE_HISTORY_PAGES * NODE_HISTORY_PAGE_BYTES)

#include "mapped.h"

uint8_t har_port_history_find() {
  return (uintptr_t)&__flash_binary_end <= NODE_HISTORY_ORIGIN;
}

void har_port_history_write(uint32_t address, const uint8_t *bytes, uint8_t count) {
  // The SDK programs whole blocks of 256 bytes, and a record may lie in two. Bytes of 0xFF change nothing.
  static uint8_t blocks[2 * FLASH_PAGE_SIZE];
  const uint32_t offset = NODE_HISTORY_ORIGIN - XIP_BASE + address, within = offset % FLASH_PAGE_SIZE;

  memset(blocks, 0xFF, sizeof blocks);
  memcpy(blocks + within, bytes, count);
  noInterrupts();
  rp2040.idleOtherCore();
  if (address % NODE_HISTORY_PAGE_BYTES == 0) {
    flash_range_erase(offset, NODE_HISTORY_PAGE_BYTES);
  }
  flash_range_program(offset - within, blocks, within + count > FLASH_PAGE_SIZE ? sizeof blocks : FLASH_PAGE_SIZE);
  rp2040.resumeOtherCore();
  interrupts();
}
