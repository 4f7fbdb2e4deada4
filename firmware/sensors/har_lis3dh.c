/* ST LIS3DH and LIS2DH, in high-resolution mode: 12 bits, left-justified. */
#include "har_registers.h"

enum {
    ADDRESS = 0x18,
    WHO_AM_I = 0x0F,
    CTRL_REG1 = 0x20,
    CTRL_REG2 = 0x21,
    CTRL_REG4 = 0x23,
    CTRL_REG5 = 0x24,
    OUT_X_L = 0x28,
    AUTO_INCREMENT = 0x80,
    XYZ_ENABLE = 0x07,
    BLOCK_UPDATE = 0x80,
    HIGH_RESOLUTION = 0x08
};

static int is_known(uint8_t identity)
{
    return identity == 0x33;
}

/* The ODR field, or 0. */
static uint8_t rate_code(const har_sensor_t *sensor)
{
    static const uint16_t rates_hz[] = {1, 10, 25, 50, 100, 200, 400};
    uint8_t code = sizeof rates_hz / sizeof *rates_hz;

    while (code > 0 && !har_registers_is_rate(sensor, rates_hz[code - 1] * UINT32_C(1000))) {
        code--;
    }
    return code;
}

uint8_t har_lis3dh_start(har_sensor_t *sensor)
{
    const uint8_t range = har_registers_range(sensor), rate = rate_code(sensor);
    /* The chip has no reset, so the high-pass filter and the FIFO may be as other firmware left them. */
    const uint8_t settings[] = {
        CTRL_REG2, 0x00,
        CTRL_REG5, 0x00,
        CTRL_REG4, (uint8_t)(BLOCK_UPDATE | range << 4 | HIGH_RESOLUTION),
        CTRL_REG1, (uint8_t)(rate << 4 | XYZ_ENABLE),
    };
    uint8_t status;

    if (range > 3 || rate == 0 || sensor->gyro) {
        return HAR_SENSOR_BAD_SETUP;
    }
    status = har_registers_find(sensor, ADDRESS, WHO_AM_I, is_known);
    if (status == HAR_SENSOR_OK) {
        status = har_registers_write(sensor, settings, sizeof settings / 2);
    }
    if (status == HAR_SENSOR_OK) {
        sensor->wait_ms(250); /* with the period before the first read, the seven that it needs at 25 Hz */
    }
    return status;
}

uint8_t har_lis3dh_read(har_sensor_t *sensor, int16_t *counts)
{
    return har_registers_read(sensor, OUT_X_L | AUTO_INCREMENT, counts, 3, 0);
}
