// An ESP32's two slots for applications, by the rules in ESP-IDF's headers. memory.c holds the end of the spare one.
#include <string.h>

#include "esp_ota_ops.h"
#include "port.h"

extern "C" {
extern uint8_t misused;
void change(uint32_t address, uint8_t value, int is_erase);
extern uint8_t memory[];
int layout;  // the index of the partition that the next update would take
}

static const size_t SLOT_BYTES = 0x140000, FIRST = SLOT_BYTES - NODE_HISTORY_PAGES * NODE_HISTORY_PAGE_BYTES;
static const esp_partition_t spare = {SLOT_BYTES, false}, running = spare, encrypted = {SLOT_BYTES, true};

const esp_partition_t *esp_ota_get_running_partition() { return &running; }

const esp_partition_t *esp_ota_get_next_update_partition(const esp_partition_t *) {
  const esp_partition_t *next[] = {&spare, nullptr, &running, &encrypted};
  return next[layout];
}

static bool refuses(const esp_partition_t *partition, size_t offset, size_t size, size_t unit) {
  return misused |= partition != &spare || offset < FIRST || offset + size > SLOT_BYTES || offset % unit || size % unit;
}

esp_err_t esp_partition_read(const esp_partition_t *partition, size_t offset, void *to, size_t size) {
  return refuses(partition, offset, size, 1) || !memcpy(to, memory + offset - FIRST, size);
}

esp_err_t esp_partition_write(const esp_partition_t *partition, size_t offset, const void *from, size_t size) {
  for (size_t at = 0; at < size && !refuses(partition, offset, size, 1); at++) {
    change(offset - FIRST + at, ((const uint8_t *)from)[at], 0);
  }
  return misused;
}

esp_err_t esp_partition_erase_range(const esp_partition_t *partition, size_t offset, size_t size) {
  for (size_t at = size; at > 0 && !refuses(partition, offset, size, 4096); at--) {
    change(offset - FIRST + at - 1, 0xFF, 1);
  }
  return misused;
}
