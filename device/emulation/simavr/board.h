/* The parts of an emulated AVR board around simavr's chip. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#include "sim_avr.h"

/* serial.c: USART0 behind a pseudo-terminal, with a USB adapter's reset on open. */
const char *serial_create(avr_t *avr);
/* Moves bytes both ways, with a pause of `wait_ns` between. Returns whether the port was opened. */
int serial_exchange(int64_t wait_ns);
void serial_after_reset(void);

/* bus.c: the TWI, with the sensor on it. */
void bus_create(avr_t *avr);
/* "none", "unplugged", "stuck" (for good), "held" (until SCL is pulsed) or "brownout". Returns 0 if unknown. */
int bus_set_fault(const char *name);

/* sensor.c: the registers of one chip. `identity` 0 is the genuine one's. */
int sensor_create(const char *name, int second_address, uint8_t identity, const char *signal_file, double rate_hz);
void sensor_power_on(void);
int sensor_select(uint8_t address, int reading, double now_s);
void sensor_write(uint8_t byte, double now_s);
uint8_t sensor_read(void);
uint8_t sensor_register(uint8_t address);

/* eeprom.c */
void eeprom_create(avr_t *avr);
/* "eeprom writes", "eeprom keep", "eeprom restore" or "eeprom cut WRITES BITS". Returns 0 if unknown. */
int eeprom_obey(const char *line);

/* main.c */
void board_lose_power(void); /* after this instruction, and for a moment */
double board_seconds(void); /* only while the chip runs */
void *board_peripheral(avr_t *avr, uint32_t irq_ioctl);

#endif
