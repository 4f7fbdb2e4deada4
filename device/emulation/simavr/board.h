/* The parts of an emulated AVR board around simavr's chip. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#include "../sensors/sensor.h"
#include "sim_avr.h"

/* serial.c: USART0 behind a pseudo-terminal, with a USB adapter's reset on open. */
const char *serial_create(avr_t *avr);
/* Moves bytes both ways, with a pause of `wait_ns` between. Returns whether the port was opened. */
int serial_exchange(int64_t wait_ns);
void serial_after_reset(void);

/* bus.c: the TWI and the SPI with the sensor on them, and its interrupt line on a pin of port D, or 0. */
void bus_create(avr_t *avr, int interrupt_pin);
void bus_follow_interrupt(void);
/* "none", "unplugged", "stuck" (for good), "held" (until SCL is pulsed) or "brownout". Returns 0 if unknown. */
int bus_set_fault(const char *name);

/* eeprom.c */
void eeprom_create(avr_t *avr);
/* "eeprom writes", "eeprom keep", "eeprom restore" or "eeprom cut WRITES BITS". Returns 0 if unknown. */
int eeprom_obey(const char *line);

/* main.c */
void board_lose_power(void); /* after this instruction, and for a moment */
double board_seconds(void); /* only while the chip runs */
int board_is_powered_down(void);
void *board_peripheral(avr_t *avr, uint32_t irq_ioctl);

#endif
