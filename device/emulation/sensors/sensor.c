/* A chip that is measuring takes samples of the signal by its own clock, and keeps them in its FIFO. */
#include "sensor.h"

#include <math.h>
#include <string.h>

#include "chip.h"
#include "motion.h"

#define FIFO_ROOM 1400

const chip_t *chip;
int chip_address, chip_identity;
uint8_t registers[128];
sample_t latest;

static long polls;
static settings_t settings;
static double measuring_since_s, reference_mg[3], previous_mg[3];
static long measured;
static sample_t fifo[FIFO_ROOM];
static int oldest, held, taken_bytes, overrun, moved, next_is_invalid, loses_word;

static int16_t counts_of(double value, int step, int most)
{
    return (int16_t)fmax(-most - 1, fmin(most + 1 - step, round(value / step) * step));
}

static void detect_motion(int axis, double mg)
{
    const double step = settings.motion_cutoff ? 1 - exp(-2 * M_PI * settings.motion_cutoff) : 0.25;
    const double change_mg = settings.motion_by_slope ? (mg - previous_mg[axis]) / 2 : mg - reference_mg[axis];

    moved |= settings.motion_mg > 0 && measured > 0 && fabs(change_mg) > settings.motion_mg;
    reference_mg[axis] += (mg - reference_mg[axis]) * (measured ? step : 1);
    previous_mg[axis] = mg;
}

static double next_sample_s(void)
{
    return (double)measured / (settings.rate_hz * motion_clock_ratio());
}

static void measure(void)
{
    static const sample_t invalid = {{0x5550, 0x5550, 0x5550}, {0x5550, 0x5550, 0x5550}};
    const double *level = motion_filtered(next_sample_s(), measured == 0);

    for (int axis = 0; axis < 3; axis++) {
        const double mg = level[axis] + motion_noise_mg();

        latest.accel[axis] = counts_of(mg * settings.counts_a_mg, settings.step, settings.most_count);
        latest.gyro[axis] = counts_of(level[3 + axis] * settings.counts_a_dps, 1, 32767);
        detect_motion(axis, mg);
    }
    measured++;
    if (settings.fifo_samples) {
        if (held >= settings.fifo_samples) {
            fifo_drop();
            overrun = 1;
        }
        fifo[(oldest + held++) % FIFO_ROOM] = next_is_invalid ? invalid : latest;
        next_is_invalid = 0;
        taken_bytes += 2 * loses_word;
        loses_word = 0;
    }
}

void catch_up(double now_s)
{
    while (settings.rate_hz > 0 && measuring_since_s + next_sample_s() <= now_s) {
        measure();
    }
}

void apply_settings(double now_s)
{
    const double rate_hz = settings.rate_hz;

    settings = chip->settings();
    if (settings.rate_hz != rate_hz) {
        measuring_since_s = now_s;
        measured = 0;
    }
    if (!settings.fifo_samples) {
        fifo_clear();
        next_is_invalid = settings.first_is_invalid;
    }
    moved &= settings.motion_mg > 0;
    motion_choose_mode(settings.mode, settings.rate_hz);
}

int fifo_level(void)
{
    polls++;
    return held;
}

uint8_t level_byte(int level, int is_high)
{
    polls += !is_high;
    return (uint8_t)(is_high ? level >> 8 : level);
}

int fifo_has_overrun(void)
{
    return overrun;
}

void fifo_clear(void)
{
    held = taken_bytes = overrun = 0;
}

const sample_t *fifo_oldest(void)
{
    return held ? &fifo[oldest] : &latest;
}

void fifo_drop(void)
{
    if (held) {
        oldest = (oldest + 1) % FIFO_ROOM;
        held--;
    }
    taken_bytes = overrun = 0;
}

static int sample_bytes(void)
{
    return settings.counts_a_dps > 0 ? 12 : 6;
}

int fifo_bytes(void)
{
    return held * sample_bytes() - taken_bytes;
}

int fifo_pattern(void)
{
    return taken_bytes / 2;
}

uint8_t fifo_byte(int gyro_first, int big_endian)
{
    const int of_gyro = sample_bytes() == 12 && (taken_bytes < 6) == gyro_first;
    const uint8_t byte = byte_of(of_gyro ? fifo_oldest()->gyro : fifo_oldest()->accel, taken_bytes % 6, big_endian);

    if (held && ++taken_bytes == sample_bytes()) {
        fifo_drop();
    }
    return byte;
}

int take_motion(void)
{
    const int was = moved;

    polls++;
    moved = 0;
    return was;
}

uint8_t byte_of(const int16_t *words, int index, int big_endian)
{
    return (uint8_t)((uint16_t)words[index / 2] >> (index % 2 != big_endian ? 8 : 0));
}

void sensor_power_on(void)
{
    memset(registers, 0, sizeof registers);
    if (chip) {
        chip->power_on();
        fifo_clear();
        settings.rate_hz = 0;
    }
}

void sensor_lose_word(void)
{
    loses_word = 1;
}

int sensor_interrupt(double now_s)
{
    if (!chip) {
        return 0;
    }
    catch_up(now_s);
    return (settings.watermark && held >= settings.watermark) || (settings.motion_on_pin && moved);
}

int sensor_register(int address)
{
    return registers[address & 0x7F];
}

long sensor_polls(void)
{
    return polls;
}

static const chip_t *chip_among(const chip_t *chips, const char *name)
{
    while (chips->name && strcmp(chips->name, name) != 0) {
        chips++;
    }
    return chips->name ? chips : NULL;
}

int sensor_create(const char *name, int address, int identity, const char *folder, double rate_hz)
{
    chip = chip_among(st_chips, name) ? chip_among(st_chips, name) : chip_among(other_chips, name);
    if (!chip) {
        return 0;
    }
    chip_address = address;
    chip_identity = identity ? identity : chip->identity;
    sensor_power_on();
    return motion_load(folder, rate_hz);
}
