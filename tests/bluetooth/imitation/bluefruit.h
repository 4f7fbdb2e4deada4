// The part of Bluefruit, FreeRTOS and LittleFS that bluefruit.cpp uses. It prints the calls that matter for privacy.
#pragma once
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <string>

enum { NRF_SUCCESS = 0, ERROR_NONE = 0, pdTRUE = 1, portMAX_DELAY, TASK_PRIO_LOW, BANDWIDTH_MAX };
enum { BLE_GAP_ADV_FLAGS_LE_ONLY_GENERAL_DISC_MODE, SECMODE_OPEN = 0x11, SECMODE_ENC_WITH_MITM = 0x31 };
enum { BLE_GAP_SEC_STATUS_SUCCESS, BLE_GAP_SEC_STATUS_CONFIRM_VALUE = 0x84 };
struct ble_gap_conn_sec_mode_t { uint8_t sm, lv; };
struct ble_gap_conn_sec_t { ble_gap_conn_sec_mode_t sec_mode; };
typedef void (*TaskHandle_t)(void *);
struct TaskWaits {};

inline uint32_t now_ms;
inline uint8_t security_level;
inline std::string stored_file, received;
inline int write_level, subscribe_level, name_level = 1;  // the least security for each; 0 is no access
inline bool is_advertising, restarts_advertising;
inline void (*on_pairing)(uint16_t, uint8_t);
inline TaskHandle_t task;

inline uint32_t millis() { return now_ms; }
inline void delay(uint32_t ms) { now_ms += ms; }
inline uint16_t min16(uint16_t a, uint16_t b) { return a < b ? a : b; }
inline int sd_ble_gap_conn_sec_get(uint16_t, ble_gap_conn_sec_t *to) { *to = {{1, security_level}}; return 0; }
inline void sd_ble_gap_device_name_set(const ble_gap_conn_sec_mode_t *write, const uint8_t *, int) { name_level = write->lv; }
inline int xTaskCreate(TaskHandle_t run, const char *, int, void *, int, TaskHandle_t *to) { task = *to = run; return 1; }
inline void xTaskNotifyGive(TaskHandle_t) {}
inline void ulTaskNotifyTake(int, int) { throw TaskWaits(); }

#define IGNORES(name) template <class... Any> bool name(Any...) { return true; }

struct BLEUart {
  int read_mode = SECMODE_OPEN, write_mode = SECMODE_OPEN;
  void setPermission(int to_read, int to_write) { read_mode = to_read, write_mode = to_write; }
  // As in Bluefruit, the characteristics get the permissions that the service has at this moment.
  int begin() { subscribe_level = read_mode >> 4, write_level = write_mode >> 4; return 0; }
  bool notifyEnabled() { return true; }  // as if it had restored a stored subscription
  int read() {
    const int byte = received.empty() ? -1 : received[0];
    received.erase(0, 1);
    return byte;
  }
  size_t write(const uint8_t *bytes, size_t count) { printf("notify %.*s\n", (int)count, bytes); return count; }
};

struct BLEConnection {
  uint16_t getMtu() { return 23; }
  void removeBondKey() { puts("forget this pairing"); }
  void disconnect() { is_advertising = restarts_advertising; }
  IGNORES(connected) IGNORES(requestDataLengthUpdate) IGNORES(requestMtuExchange)
};

inline struct Stack {
  BLEConnection connection;
  struct {
    bool setPIN(const char *pin) { return printf("passkey %s\n", pin); }
    void setPairCompleteCallback(void (*callback)(uint16_t, uint8_t)) { on_pairing = callback; }
  } Security;
  struct Peripheral {
    void clearBonds() { puts("forget pairings"); }
    IGNORES(setConnIntervalMS) IGNORES(setConnectCallback)
  } Periph;
  struct Advertiser {
    bool start(int) { return is_advertising = true; }
    void stop() { is_advertising = false; }
    void restartOnDisconnect(bool restarts) { restarts_advertising = restarts; }
    IGNORES(addFlags) IGNORES(addService) IGNORES(addName) IGNORES(setIntervalMS) IGNORES(setFastTimeout)
  } Advertising, ScanResponse;
  uint16_t connHandle() { return 0; }
  BLEConnection *Connection(uint16_t) { return &connection; }
  void disconnect(uint16_t) { puts("disconnect"); }
  IGNORES(autoConnLed) IGNORES(configPrphBandwidth) IGNORES(begin) IGNORES(connected)
} Bluefruit;

inline struct FileSystem { void remove(const char *) { stored_file = ""; } } InternalFS;

namespace Adafruit_LittleFS_Namespace {
enum { FILE_O_READ, FILE_O_WRITE };
struct File {
  File(FileSystem &) {}
  bool open(const char *, int mode) { return mode == FILE_O_WRITE || !stored_file.empty(); }
  void read(char *to, size_t count) { stored_file.copy(to, count); }
  void write(const char *bytes, size_t count) { stored_file.append(bytes, count); }
  void close() {}
};
}
