/* Register-level models of the MPU-6050, LIS3DH and LSM6DS3: power modes, rate, range, resolution, byte order
 * and address increment, but no filter, FIFO or interrupt. They share no constant with the drivers.
 * A chip that is measuring follows the signal from its start, at the rate that its registers select. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "board.h"

typedef struct {
    float mg[3], dps[3];
} row_t;

typedef struct {
    const char *name;
    uint8_t address, identity_register, identity;
    void (*power_on)(void);
    void (*write)(uint8_t address, uint8_t value);
    int (*increments)(void);
    double (*rate_hz)(void); /* 0 while powered down */
    void (*latch)(const row_t *row);
} chip_t;

static const chip_t *chip;
static uint8_t registers[128], own_address, own_identity, pointer;
static int expects_pointer;
static row_t *rows;
static size_t row_count;
static double signal_hz, measuring_since_s;

static void store(uint8_t low_address, uint8_t high_address, double count, int unused_bits)
{
    const double step = 1 << unused_bits;
    const uint16_t word = (uint16_t)(int32_t)fmax(-32768, fmin(32768 - step, round(count / step) * step));

    registers[low_address] = (uint8_t)word;
    registers[high_address] = (uint8_t)(word >> 8);
}

static int always(void)
{
    return 1;
}

static void mpu_power_on(void)
{
    registers[0x6B] = 0x40; /* asleep */
}

static void mpu_write(uint8_t address, uint8_t value)
{
    if (address == 0x6B && (value & 0x80)) {
        sensor_power_on();
    } else if (address == 0x6B || !(registers[0x6B] & 0x40)) {
        registers[address] = value;
    }
}

static double mpu_rate_hz(void)
{
    const int filter = registers[0x1A] & 7;

    return registers[0x6B] & 0x40 ? 0 : (filter == 0 || filter == 7 ? 8000.0 : 1000.0) / (1 + registers[0x19]);
}

static void mpu_latch(const row_t *row)
{
    const double per_mg = 16.384 / (1 << (registers[0x1C] >> 3 & 3));
    const double per_dps = (const double[]){131, 65.5, 32.8, 16.4}[registers[0x1B] >> 3 & 3];

    for (int axis = 0; axis < 3; axis++) {
        store(0x3C + 2 * axis, 0x3B + 2 * axis, registers[0x6C] & 0x20 >> axis ? 0 : row->mg[axis] * per_mg, 0);
        store(0x44 + 2 * axis, 0x43 + 2 * axis, registers[0x6C] & 0x04 >> axis ? 0 : row->dps[axis] * per_dps, 0);
    }
    store(0x42, 0x41, (25 - 36.53) * 340, 0);
}

static void lis_power_on(void)
{
    registers[0x20] = 0x07;
}

static void lis_write(uint8_t address, uint8_t value)
{
    registers[address] = value;
}

static int lis_increments(void)
{
    return pointer & 0x80;
}

static double lis_rate_hz(void)
{
    return (const double[16]){0, 1, 10, 25, 50, 100, 200, 400, 1600, 1344}[registers[0x20] >> 4];
}

static void lis_latch(const row_t *row)
{
    const double per_mg = 16.0 / (const int[]){1, 2, 4, 12}[registers[0x23] >> 4 & 3];
    const int unused_bits = registers[0x20] & 0x08 ? 8 : registers[0x23] & 0x08 ? 4 : 6;
    const int swapped = registers[0x23] >> 6 & 1;

    for (int axis = 0; axis < 3; axis++) {
        const double count = registers[0x20] & 1 << axis ? row->mg[axis] * per_mg : 0;

        store(0x28 + 2 * axis + swapped, 0x29 + 2 * axis - swapped, count, unused_bits);
    }
}

static void lsm_power_on(void)
{
    registers[0x12] = 0x04;
    registers[0x18] = registers[0x19] = 0x38; /* all axes on */
}

static void lsm_write(uint8_t address, uint8_t value)
{
    if (address == 0x12 && (value & 0x01)) {
        sensor_power_on();
    } else {
        registers[address] = value;
    }
}

static int lsm_increments(void)
{
    return registers[0x12] & 0x04;
}

static double lsm_rate_hz(void)
{
    return (const double[16]){0, 12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660}[registers[0x10] >> 4];
}

static void lsm_latch(const row_t *row)
{
    const double mg_a_count = (const double[]){0.061, 0.488, 0.122, 0.244}[registers[0x10] >> 2 & 3];
    const double dps_a_count = registers[0x11] & 0x02 ? 0.004375 : 0.00875 * (1 << (registers[0x11] >> 2 & 3));

    for (int axis = 0; axis < 3; axis++) {
        store(0x22 + 2 * axis, 0x23 + 2 * axis, registers[0x11] >> 4 ? row->dps[axis] / dps_a_count : 0, 0);
        store(0x28 + 2 * axis, 0x29 + 2 * axis, row->mg[axis] / mg_a_count, 0);
    }
}

static const chip_t chips[] = {
    {"mpu6050", 0x68, 0x75, 0x68, mpu_power_on, mpu_write, always, mpu_rate_hz, mpu_latch},
    {"lis3dh", 0x18, 0x0F, 0x33, lis_power_on, lis_write, lis_increments, lis_rate_hz, lis_latch},
    {"lis2dh", 0x18, 0x0F, 0x33, lis_power_on, lis_write, lis_increments, lis_rate_hz, lis_latch},
    {"lsm6ds3", 0x6A, 0x0F, 0x69, lsm_power_on, lsm_write, lsm_increments, lsm_rate_hz, lsm_latch},
};

static void advance_pointer(void)
{
    if (chip->increments()) {
        pointer = (uint8_t)((pointer & 0x80) | ((pointer + 1) & 0x7F));
    }
}

void sensor_power_on(void)
{
    memset(registers, 0, sizeof registers);
    if (chip) {
        chip->power_on();
    }
}

int sensor_select(uint8_t address, int reading, double now_s)
{
    if (!chip || address != own_address) {
        return 0;
    }
    expects_pointer = !reading;
    if (reading && chip->rate_hz() > 0) {
        const double measured_s = floor((now_s - measuring_since_s) * chip->rate_hz()) / chip->rate_hz();

        chip->latch(&rows[(size_t)llround(measured_s * signal_hz) % row_count]);
    }
    return 1;
}

void sensor_write(uint8_t byte, double now_s)
{
    const double rate_hz = chip->rate_hz();

    if (expects_pointer) {
        pointer = byte;
        expects_pointer = 0;
        return;
    }
    chip->write(pointer & 0x7F, byte);
    advance_pointer();
    if (chip->rate_hz() != rate_hz) {
        measuring_since_s = now_s;
    }
}

uint8_t sensor_register(uint8_t address)
{
    return chip && (address & 0x7F) == chip->identity_register ? own_identity : registers[address & 0x7F];
}

uint8_t sensor_read(void)
{
    const uint8_t value = sensor_register(pointer);

    advance_pointer();
    return value;
}

static int load_signal(const char *path)
{
    FILE *file = fopen(path, "rb");
    int loaded;

    if (!file) {
        return 0;
    }
    fseek(file, 0, SEEK_END);
    row_count = (size_t)ftell(file) / sizeof *rows;
    rewind(file);
    rows = calloc(row_count, sizeof *rows);
    loaded = rows && row_count > 0 && fread(rows, sizeof *rows, row_count, file) == row_count;
    fclose(file);
    return loaded;
}

int sensor_create(const char *name, int second_address, uint8_t identity, const char *signal_file, double rate_hz)
{
    for (size_t i = 0; i < sizeof chips / sizeof *chips; i++) {
        if (strcmp(name, chips[i].name) == 0) {
            chip = &chips[i];
            own_address = (uint8_t)(chip->address + second_address);
            own_identity = identity ? identity : chip->identity;
            signal_hz = rate_hz;
            sensor_power_on();
            return load_signal(signal_file);
        }
    }
    return 0;
}
