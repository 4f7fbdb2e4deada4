/* InvenSense MPU-6050, and the chips that are sold on its modules. */
#include "har_registers.h"

enum {
    ADDRESS = 0x68,
    SMPLRT_DIV = 0x19,
    CONFIG = 0x1A,
    GYRO_CONFIG = 0x1B,
    ACCEL_CONFIG = 0x1C,
    ACCEL_CONFIG_2 = 0x1D, /* on the clones only */
    ACCEL_XOUT_H = 0x3B,
    PWR_MGMT_1 = 0x6B,
    PWR_MGMT_2 = 0x6C,
    WHO_AM_I = 0x75,
    GENUINE = 0x68
};

static int is_known(uint8_t identity)
{
    return identity == GENUINE || identity == 0x70 || identity == 0x72 || identity == 0x98;
}

/* The widest low-pass filter below half the rate. Any of these six sets the base rate to 1 kHz. */
static uint8_t filter_for(uint32_t rate_millihz)
{
    static const uint8_t bandwidths_hz[] = {184, 94, 44, 21, 10};
    uint8_t index = 0;

    while (index < sizeof bandwidths_hz && bandwidths_hz[index] * UINT32_C(2000) > rate_millihz) {
        index++;
    }
    return (uint8_t)(index + 1);
}

uint8_t har_mpu6050_start(har_sensor_t *sensor)
{
    const uint32_t rate = sensor->rate_millihz;
    const uint32_t divisor = rate ? (UINT32_C(1000000) + rate / 2) / rate : 0;
    const uint8_t range = har_registers_range(sensor), filter = filter_for(rate);
    const uint8_t clock = sensor->gyro ? 0x01 : 0x08; /* the gyroscope's PLL, or the oscillator and no thermometer */
    const uint8_t reset[] = {PWR_MGMT_1, 0x80};
    const uint8_t clone_filter[] = {ACCEL_CONFIG_2, filter};
    const uint8_t settings[] = {
        PWR_MGMT_1,   clock, /* first, as a sleeping chip ignores the others */
        PWR_MGMT_2,   (uint8_t)(sensor->gyro ? 0x00 : 0x07), /* the gyroscope takes most of the current */
        CONFIG,       filter,
        GYRO_CONFIG,  0x18,
        ACCEL_CONFIG, (uint8_t)(range << 3),
        SMPLRT_DIV,   (uint8_t)(divisor - 1),
    };
    uint8_t status;

    if (range > 3 || divisor < 4 || divisor > 256 || !har_registers_is_rate(sensor, UINT32_C(1000000) / divisor)) {
        return HAR_SENSOR_BAD_SETUP;
    }
    status = har_registers_find(sensor, ADDRESS, WHO_AM_I, is_known);
    if (status == HAR_SENSOR_OK) {
        sensor->clone = sensor->identity != GENUINE;
        status = har_registers_write(sensor, reset, 1);
    }
    if (status == HAR_SENSOR_OK) {
        sensor->wait_ms(100);
        status = har_registers_write(sensor, settings, sizeof settings / 2);
    }
    if (status == HAR_SENSOR_OK && sensor->clone) {
        status = har_registers_write(sensor, clone_filter, 1);
    }
    if (status == HAR_SENSOR_OK) {
        sensor->guard_register = PWR_MGMT_1;
        sensor->guard_value = clock;
        sensor->wait_ms(100); /* for the gyroscope and the filter to settle */
    }
    return status;
}

uint8_t har_mpu6050_read(har_sensor_t *sensor, int16_t *counts)
{
    int16_t words[7]; /* the temperature lies between the two sensors */
    const uint8_t status = har_registers_read(sensor, ACCEL_XOUT_H, words, sensor->gyro ? 7 : 3, 1);
    uint8_t axis;

    for (axis = 0; status == HAR_SENSOR_OK && axis < 3; axis++) {
        counts[axis] = words[axis];
        if (sensor->gyro) {
            counts[3 + axis] = words[4 + axis];
        }
    }
    return status;
}
