/* ST LSM6DS3 and LSM6DS3TR-C. */
#include "har_registers.h"

enum {
    ADDRESS = 0x6A,
    WHO_AM_I = 0x0F,
    CTRL1_XL = 0x10,
    CTRL2_G = 0x11,
    CTRL3_C = 0x12,
    OUTX_L_G = 0x22,
    OUTX_L_XL = 0x28,
    SW_RESET = 0x01,
    AUTO_INCREMENT = 0x04,
    BLOCK_UPDATE = 0x40,
    GYRO_2000_DPS = 0x0C
};

static int is_known(uint8_t identity)
{
    return identity == 0x69 || identity == 0x6A;
}

/* The ODR field, or 0: 12.5 Hz, then 26 Hz doubled up to 416 Hz. */
static uint8_t rate_code(const har_sensor_t *sensor)
{
    uint8_t code = 6;

    while (code > 0 && !har_registers_is_rate(sensor, code == 1 ? 12500 : UINT32_C(6500) << code)) {
        code--;
    }
    return code;
}

uint8_t har_lsm6ds3_start(har_sensor_t *sensor)
{
    const uint8_t range = har_registers_range(sensor), rate = rate_code(sensor);
    const uint8_t full_scale = range == 0 ? 0 : range == 3 ? 1 : (uint8_t)(range + 1); /* 2, 16, 4, 8 g */
    const uint8_t reset[] = {CTRL3_C, SW_RESET};
    const uint8_t settings[] = {
        CTRL3_C,  BLOCK_UPDATE | AUTO_INCREMENT,
        CTRL2_G,  (uint8_t)(sensor->gyro ? rate << 4 | GYRO_2000_DPS : 0),
        CTRL1_XL, (uint8_t)(rate << 4 | full_scale << 2),
    };
    uint8_t status;

    if (range > 3 || rate == 0) {
        return HAR_SENSOR_BAD_SETUP;
    }
    status = har_registers_find(sensor, ADDRESS, WHO_AM_I, is_known);
    if (status == HAR_SENSOR_OK) {
        status = har_registers_write(sensor, reset, 1);
    }
    if (status == HAR_SENSOR_OK) {
        sensor->wait_ms(20);
        status = har_registers_write(sensor, settings, sizeof settings / 2);
    }
    if (status == HAR_SENSOR_OK) {
        sensor->wait_ms(200); /* for the gyroscope and the filters to settle */
    }
    return status;
}

uint8_t har_lsm6ds3_read(har_sensor_t *sensor, int16_t *counts)
{
    int16_t words[6]; /* the gyroscope comes first */
    uint8_t status, axis;

    if (!sensor->gyro) {
        return har_registers_read(sensor, OUTX_L_XL, counts, 3, 0);
    }
    status = har_registers_read(sensor, OUTX_L_G, words, 6, 0);
    for (axis = 0; status == HAR_SENSOR_OK && axis < 3; axis++) {
        counts[axis] = words[3 + axis];
        counts[3 + axis] = words[axis];
    }
    return status;
}
