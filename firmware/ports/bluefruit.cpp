// Bluetooth LE through Bluefruit, the library of Adafruit's and Seeed's nRF52 cores.
// node_config.h gives NODE_BLUETOOTH_NAME and NODE_BLUETOOTH_PASSKEY.
#include <InternalFileSystem.h>
#include <bluefruit.h>

#include "har_bluetooth.h"
#include "node_config.h"

static const uint16_t LARGEST_MTU = 247, ATT_HEADER_BYTES = 3;
static const uint16_t ROOM_FOR_REPLIES = 320;
static const uint32_t PAIRING_PATIENCE_MS = 90000;  // time to type the passkey
static const uint32_t FIRST_PAUSE_MS = 2000, LONGEST_PAUSE_MS = 64000;  // after a failed pairing

static BLEUart uart;
static TaskHandle_t sender;
static volatile uint32_t idle_since_ms, pause_ms;
static volatile bool is_paused;  // it does not advertise for `pause_ms`, from `idle_since_ms`

// Written by the loop and read by the sender. The counters run freely, and the size is a power of two.
static volatile uint8_t waiting[512];
static volatile uint16_t put_count, taken_count;

static uint16_t waiting_bytes() {
  return put_count - taken_count;
}

// Level 3 is encryption with a key that the passkey has authenticated.
static bool is_authenticated(uint16_t handle) {
  ble_gap_conn_sec_t security;

  return sd_ble_gap_conn_sec_get(handle, &security) == NRF_SUCCESS && security.sec_mode.sm == 1 && security.sec_mode.lv >= 3;
}

// The service's permissions guard writes and subscriptions, but Bluefruit restores a stored subscription at level 2.
bool har_bluetooth_has_host() {
  return sender && uart.notifyEnabled() && is_authenticated(Bluefruit.connHandle());
}

// A task of its own, because Bluefruit's write waits for the radio, and the loop must go on reading the sensor.
static void send_waiting(void *) {
  uint8_t packet[LARGEST_MTU - ATT_HEADER_BYTES];

  for (;;) {
    BLEConnection *connection = Bluefruit.Connection(Bluefruit.connHandle());

    if (waiting_bytes() == 0) {
      ulTaskNotifyTake(pdTRUE, portMAX_DELAY);
    } else if (!connection || !har_bluetooth_has_host()) {
      taken_count = put_count;
    } else {
      const uint16_t most = min16(sizeof packet, connection->getMtu() - ATT_HEADER_BYTES);
      const uint16_t count = min16(most, waiting_bytes());

      for (uint16_t index = 0; index < count; index++) {
        packet[index] = waiting[(taken_count + index) % sizeof waiting];
      }
      if (uart.write(packet, count) == count) {
        taken_count += count;
      } else {
        delay(5);
      }
    }
  }
}

static void on_connect(uint16_t handle) {
  idle_since_ms = millis();
  if (BLEConnection *connection = Bluefruit.Connection(handle)) {
    connection->requestDataLengthUpdate();
    connection->requestMtuExchange(LARGEST_MTU);
  }
}

// The stack lets a host try passkeys without limit, and Bluefruit stores a pairing that was made without one.
static void on_pairing_end(uint16_t handle, uint8_t status) {
  const bool is_paired = status == BLE_GAP_SEC_STATUS_SUCCESS;

  if (is_paired && is_authenticated(handle)) {
    pause_ms = 0;
    return;
  }
  pause_ms = pause_ms == 0 ? FIRST_PAUSE_MS : pause_ms < LONGEST_PAUSE_MS ? 2 * pause_ms : LONGEST_PAUSE_MS;
  Bluefruit.Advertising.restartOnDisconnect(false);
  Bluefruit.Advertising.stop();  // it has started again if the host has already left
  idle_since_ms = millis();
  is_paused = true;
  if (BLEConnection *connection = Bluefruit.Connection(handle)) {
    if (is_paired && connection->connected()) {
      connection->removeBondKey();
    }
    connection->disconnect();
  }
}

// Pairings outlast an upload. Those that were made with another passkey, or by another sketch, must not.
static void forget_earlier_pairings() {
  static const char path[] = "/motegen_passkey", passkey[] = NODE_BLUETOOTH_PASSKEY;
  Adafruit_LittleFS_Namespace::File file(InternalFS);
  char stored[sizeof passkey] = "";

  if (file.open(path, Adafruit_LittleFS_Namespace::FILE_O_READ)) {
    file.read(stored, sizeof stored);
    file.close();
  }
  if (memcmp(stored, passkey, sizeof passkey) != 0) {
    Bluefruit.Periph.clearBonds();
    InternalFS.remove(path);
    if (file.open(path, Adafruit_LittleFS_Namespace::FILE_O_WRITE)) {
      file.write(passkey, sizeof passkey);
      file.close();
    }
  }
}

bool har_bluetooth_start() {
  Bluefruit.autoConnLed(false);
  Bluefruit.configPrphBandwidth(BANDWIDTH_MAX);  // queues three notifications for each connection event
  if (!Bluefruit.begin() || !Bluefruit.Security.setPIN(NODE_BLUETOOTH_PASSKEY)) {
    return false;
  }
  forget_earlier_pairings();
  // Bluefruit's setName would let any host write the name.
  const ble_gap_conn_sec_mode_t no_access = {0, 0};
  sd_ble_gap_device_name_set(&no_access, (const uint8_t *)NODE_BLUETOOTH_NAME, sizeof NODE_BLUETOOTH_NAME - 1);
  Bluefruit.Security.setPairCompleteCallback(on_pairing_end);
  Bluefruit.Periph.setConnIntervalMS(15, 30);
  Bluefruit.Periph.setConnectCallback(on_connect);
  uart.setPermission(SECMODE_ENC_WITH_MITM, SECMODE_ENC_WITH_MITM);  // before begin, which passes it on
  if (uart.begin() != ERROR_NONE || !xTaskCreate(send_waiting, "sender", 512, nullptr, TASK_PRIO_LOW, &sender)) {
    return false;
  }

  Bluefruit.Advertising.addFlags(BLE_GAP_ADV_FLAGS_LE_ONLY_GENERAL_DISC_MODE);
  Bluefruit.Advertising.addService(uart);
  Bluefruit.ScanResponse.addName();
  Bluefruit.Advertising.restartOnDisconnect(true);
  Bluefruit.Advertising.setIntervalMS(20, 1000);  // the first for 30 s after a start or a drop-out
  Bluefruit.Advertising.setFastTimeout(30);
  return Bluefruit.Advertising.start(0);
}

int16_t har_bluetooth_receive() {
  if (is_paused) {
    if (millis() - idle_since_ms >= pause_ms) {
      is_paused = false;
      Bluefruit.Advertising.restartOnDisconnect(true);
      Bluefruit.Advertising.start(0);
    }
    return -1;
  }
  if (!sender || !Bluefruit.connected()) {
    idle_since_ms = millis();
    return -1;
  }
  // The node has one connection and does not advertise during it, so nobody may hold it without using it.
  if (millis() - idle_since_ms > PAIRING_PATIENCE_MS) {
    idle_since_ms = millis();
    if (!har_bluetooth_has_host()) {
      Bluefruit.disconnect(Bluefruit.connHandle());
    }
  }
  return uart.read();
}

void har_bluetooth_send(const uint8_t *frame, uint8_t count) {
  if (har_bluetooth_has_host() && waiting_bytes() + count <= (int)sizeof waiting) {
    for (uint8_t index = 0; index < count; index++) {
      waiting[(put_count + index) % sizeof waiting] = frame[index];
    }
    put_count += count;
    xTaskNotifyGive(sender);
  }
}

bool har_bluetooth_has_room() {
  return har_bluetooth_has_host() && sizeof waiting - waiting_bytes() >= ROOM_FOR_REPLIES;
}
