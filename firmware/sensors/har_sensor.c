#include "har_registers.h"

/* A chip that has reset still answers, with zeros or a sample that never changes. Its settings tell. */
enum { READS_BETWEEN_GUARDS = 8 };

uint8_t har_registers_find(har_sensor_t *sensor, uint8_t address, uint8_t identity_register,
                           int (*known)(uint8_t identity))
{
    uint8_t outcome = HAR_SENSOR_ABSENT, tried;

    sensor->address = address;
    sensor->identity = sensor->clone = sensor->reads = 0;
    for (tried = 0; tried < 2; tried++, address++) {
        uint8_t identity = 0;
        const uint8_t status = sensor->transfer(address, &identity_register, 1, &identity, 1);

        if (status == HAR_SENSOR_STUCK) {
            return status;
        }
        if (status == HAR_SENSOR_OK) {
            sensor->address = address;
            sensor->identity = identity;
            if (known(identity)) {
                return HAR_SENSOR_OK;
            }
            outcome = HAR_SENSOR_WRONG_CHIP; /* a clock chip may share the first address: try the next */
        }
    }
    return outcome;
}

uint8_t har_registers_write(har_sensor_t *sensor, const uint8_t *pairs, uint8_t pair_count)
{
    uint8_t status = HAR_SENSOR_OK;

    for (; pair_count > 0 && status == HAR_SENSOR_OK; pair_count--, pairs += 2) {
        status = sensor->transfer(sensor->address, pairs, 2, 0, 0);
        sensor->guard_register = pairs[0];
        sensor->guard_value = pairs[1];
    }
    return status;
}

uint8_t har_registers_read(har_sensor_t *sensor, uint8_t first, int16_t *words, uint8_t count, uint8_t big_endian)
{
    uint8_t bytes[14], guard = sensor->guard_value, any_bits = 0, at;
    uint8_t status = sensor->transfer(sensor->address, &first, 1, bytes, (uint8_t)(2 * count));

    for (at = 0; status == HAR_SENSOR_OK && at < 2 * count; at++) {
        any_bits |= bytes[at];
    }
    if (status == HAR_SENSOR_OK && (sensor->reads++ % READS_BETWEEN_GUARDS == 0 || any_bits == 0)) {
        status = sensor->transfer(sensor->address, &sensor->guard_register, 1, &guard, 1);
    }
    if (status != HAR_SENSOR_OK) {
        return status;
    }
    for (at = 0; at < count; at++) {
        const int32_t word = (int32_t)(bytes[2 * at + big_endian] | (unsigned)bytes[2 * at + !big_endian] << 8);

        words[at] = (int16_t)(word < 0x8000L ? word : word - 0x10000L);
    }
    return guard == sensor->guard_value ? HAR_SENSOR_OK : HAR_SENSOR_LOST_SETUP;
}

int har_registers_is_rate(const har_sensor_t *sensor, uint32_t millihz)
{
    const uint32_t slack = millihz / 480 + 1; /* a little over 0.2%, as both rates are rounded */

    return sensor->rate_millihz + slack >= millihz && sensor->rate_millihz <= millihz + slack;
}

uint8_t har_registers_range(const har_sensor_t *sensor)
{
    uint8_t index = 0;

    while (index < 4 && (2 << index) != sensor->range_g) {
        index++;
    }
    return index;
}

int16_t har_sensor_scale(int16_t count, int16_t gain_q14)
{
    /* The product is within 2^30 of zero. The bias keeps the shift on an unsigned number. */
    const uint32_t biased = (uint32_t)((int32_t)count * gain_q14) + UINT32_C(0x40002000);
    const int32_t value = (int32_t)(biased >> 14) - 0x10000L;

    return (int16_t)(value > 32767 ? 32767 : value < -32768L ? -32768L : value);
}
