/* What every sensor driver shares, and three drivers that read one sample at a time. For a node that sleeps, for
 * the other sensors, and for the mode that a model was trained for, use har_stream.h.
 * Each tries both addresses of its chip, checks its identity, and sets range and rate. Counts are the chip's own:
 * x, y, z of acceleration, then with `gyro` x, y, z at 2000 deg/s. */
#ifndef HAR_SENSOR_H
#define HAR_SENSOR_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    HAR_SENSOR_OK = 0,
    HAR_SENSOR_ABSENT = 1,     /* nothing acknowledges */
    HAR_SENSOR_STUCK = 2,      /* the bus does not finish a transfer */
    HAR_SENSOR_WRONG_CHIP = 3, /* see `identity` */
    HAR_SENSOR_LOST_SETUP = 4, /* it forgot its settings, as after a dip in its supply */
    HAR_SENSOR_BAD_SETUP = 5,  /* the chip has no such rate or range, or no gyroscope */
    HAR_SENSOR_OVERRUN = 6     /* its FIFO was read too late */
};

typedef struct {
    /* Writes `out` to a 7-bit address, then reads `in_count` bytes (0 to 14) after a repeated start.
     * Returns HAR_SENSOR_OK, ABSENT or STUCK, within a bounded time. */
    uint8_t (*transfer)(uint8_t address, const uint8_t *out, uint8_t out_count, uint8_t *in, uint8_t in_count);
    void (*wait_ms)(uint8_t ms);
    uint32_t rate_millihz;
    uint8_t range_g;
    uint8_t gyro;
    /* The driver sets the rest. */
    uint8_t address;
    uint8_t identity;
    uint8_t clone; /* the identity is that of a compatible chip, often sold under this one's name */
    uint8_t guard_register, guard_value, reads;
} har_sensor_t;

/* Each returns a HAR_SENSOR_ code. After any but OK, start again. Starting takes up to a quarter of a
 * second; the first sample is ready one period later. */
uint8_t har_mpu6050_start(har_sensor_t *sensor);
uint8_t har_mpu6050_read(har_sensor_t *sensor, int16_t *counts);
uint8_t har_lis3dh_start(har_sensor_t *sensor); /* also LIS2DH, LIS2DH12 and LSM303AGR */
uint8_t har_lis3dh_read(har_sensor_t *sensor, int16_t *counts);
uint8_t har_lsm6ds3_start(har_sensor_t *sensor); /* also LSM6DS3TR-C */
uint8_t har_lsm6ds3_read(har_sensor_t *sensor, int16_t *counts);

/* count * gain_q14 / 16384, rounded and saturated: a change of unit, and of direction if negative. */
int16_t har_sensor_scale(int16_t count, int16_t gain_q14);

#ifdef __cplusplus
}
#endif

#endif
