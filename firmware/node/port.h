/* All that the node needs of a board: a UART, a timer and an I2C master. A new board supplies one C file.
 * node_config.h gives NODE_BAUD and NODE_BACKLOG_BYTES, and the compiler's command line F_CPU.
 * For enrolment it also defines har_store_read and har_store_write, as har.h describes them. */
#ifndef PORT_H
#define PORT_H

#include <stdint.h>

#include "node_config.h"

#ifdef __cplusplus
extern "C" {
#endif

extern const uint32_t har_port_tick_hz;

/* Starts the UART (8N1), the timer and the bus, and enables interrupts. */
void har_port_init(void);

/* The oldest received byte, or -1. The port holds NODE_BACKLOG_BYTES of them: see ring.h. */
int16_t har_port_receive(void);

/* May wait for room. */
void har_port_send(uint8_t byte);

/* Counts up, and wraps at 2^32. */
uint32_t har_port_ticks(void);

/* Sleeps until `ticks`, at most a second ahead, or until a byte is there or the sensor's line rises.
 * It may return sooner. A port that sleeps deeply may lose the bytes that wake it, as the host asks again. */
void har_port_sleep_until(uint32_t ticks);

/* As `transfer` in har_sensor.h. After HAR_SENSOR_STUCK the next call finds the bus freed, if it can be. */
uint8_t har_port_i2c(uint8_t address, const uint8_t *out, uint8_t out_count, uint8_t *in, uint8_t in_count);

/* Optional: the same for a sensor on SPI, as har_stream.h describes it. */
uint8_t har_port_spi(uint8_t address, const uint8_t *out, uint8_t out_count, uint8_t *in, uint8_t in_count);

/* Only with NODE_INTERRUPT_PIN: whether the sensor holds that pin high. */
uint8_t har_port_sensor_calls(void);

/* Only with NODE_HAS_BLUETOOTH: whether that has started, and whether a report could be sent now without loss. */
uint8_t har_port_bluetooth_runs(void);
uint8_t har_port_can_send(void);

/* Only with NODE_HISTORY_PAGES: `read` and `write` as har_history.h describes them. For the built-in ports they
 * are in firmware/storage. */
void har_port_history_read(uint32_t address, uint8_t *bytes, uint8_t count);
void har_port_history_write(uint32_t address, const uint8_t *bytes, uint8_t count);

/* Only with NODE_HISTORY_IS_PLACED_BY_PORT: looks for the history's place in the flash. Returns 0 if there is none. */
uint8_t har_port_history_find(void);

/* The node defines these two, for a port whose framework has the main loop. With NODE_IS_SKETCH there is no main. */
void har_node_start(void);
void har_node_poll(void);

/* The node defines this if it has a BMI270. It returns a byte of that sensor's configuration file. */
uint8_t har_node_configuration(uint16_t index);

#ifdef __cplusplus
}
#endif

#endif
