// Starts twice, and then meets hosts that are not paired, paired without the passkey, paired with it, and guessing it.
#include "bluefruit.h"
#include "har_bluetooth.h"

static void serve_a_host() {
  printf("level %d%s\n", security_level, security_level >= subscribe_level ? " may subscribe" : "");
  received = security_level >= write_level ? "?" : "";
  for (int frames = 0; frames < 3; frames++) {
    har_bluetooth_send((const uint8_t *)"0123456789abcde", 15);
  }
  try {
    task(nullptr);
  } catch (TaskWaits) {
  }
  now_ms += 100000;
  if (const int16_t byte = har_bluetooth_receive(); byte >= 0) {
    printf("receive %c\n", byte);
  }
}

// Returns the seconds until the next host can connect.
static int pair(uint8_t status, uint8_t level) {
  int seconds = 0;

  security_level = level;
  on_pairing(0, status);
  for (; !is_advertising; seconds++) {
    now_ms += 1000;
    har_bluetooth_receive();
  }
  return seconds;
}

int main() {
  stored_file = "999999";
  har_bluetooth_start();
  har_bluetooth_start();
  printf("name %s\n", name_level ? "writable" : "fixed");
  for (security_level = 1; security_level <= 3; security_level++) {
    serve_a_host();
  }
  printf("without the passkey: pause %d\n", pair(BLE_GAP_SEC_STATUS_SUCCESS, 2));
  printf("guesses: pause");
  for (int guess = 0; guess < 6; guess++) {
    printf(" %d", pair(BLE_GAP_SEC_STATUS_CONFIRM_VALUE, 1));
  }
  printf("\nwith the passkey: pause %d\n", pair(BLE_GAP_SEC_STATUS_SUCCESS, 3));
  printf("a slip: pause %d\n", pair(BLE_GAP_SEC_STATUS_CONFIRM_VALUE, 1));
}
