/* What the sensor drivers share. Not for applications. */
#ifndef HAR_REGISTERS_H
#define HAR_REGISTERS_H

#include "har_sensor.h"

/* Finds the chip at `address` or the next, where `known` accepts the identity register. */
uint8_t har_registers_find(har_sensor_t *sensor, uint8_t address, uint8_t identity_register,
                           int (*known)(uint8_t identity));

/* Writes pairs of register and value. The last becomes the guard: a setting that a reset would undo. */
uint8_t har_registers_write(har_sensor_t *sensor, const uint8_t *pairs, uint8_t pair_count);

/* Reads up to 7 words of 16 bits in one transfer, and now and then the guard. */
uint8_t har_registers_read(har_sensor_t *sensor, uint8_t first, int16_t *words, uint8_t count, uint8_t big_endian);

/* Whether the wanted rate is within 0.2% of `millihz`. */
int har_registers_is_rate(const har_sensor_t *sensor, uint32_t millihz);

/* 0 to 3 for 2, 4, 8 and 16 g, else 4. */
uint8_t har_registers_range(const har_sensor_t *sensor);

#endif
