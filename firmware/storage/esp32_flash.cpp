// The history in the flash of an ESP32, at the end of the slot for over-the-air updates that is not running.
// An upload over USB does not use that slot, and it holds none of the user's files.
#include <esp_ota_ops.h>
#include <esp_partition.h>

#include "port.h"

static const uint32_t HISTORY_BYTES = (uint32_t)NODE_HISTORY_PAGES * NODE_HISTORY_PAGE_BYTES;
static const esp_partition_t *slot;

// An encrypted partition takes only writes of 16 bytes.
uint8_t har_port_history_find() {
  slot = esp_ota_get_next_update_partition(nullptr);
  return slot && slot != esp_ota_get_running_partition() && !slot->encrypted && slot->size >= HISTORY_BYTES;
}

void har_port_history_read(uint32_t address, uint8_t *bytes, uint8_t count) {
  esp_partition_read(slot, slot->size - HISTORY_BYTES + address, bytes, count);
}

// The history reads back what it has written, and so notices a failure.
void har_port_history_write(uint32_t address, const uint8_t *bytes, uint8_t count) {
  const uint32_t offset = slot->size - HISTORY_BYTES + address;

  if (address % NODE_HISTORY_PAGE_BYTES == 0) {
    esp_partition_erase_range(slot, offset, NODE_HISTORY_PAGE_BYTES);
  }
  esp_partition_write(slot, offset, bytes, count);
}
