/* The driver of every sensor that motegen knows. The sensor paces the samples, and they gather in its FIFO while
 * the processor sleeps. har_chip.h, which is generated, holds the registers for one model and one sensor.
 *
 *     for (;;) {
 *         uint8_t status = har_stream_start(&stream);
 *
 *         har_init(&state);                         a model must not see both sides of a gap
 *         while (status == HAR_SENSOR_OK) {
 *             sleep(stream.sleep_ms);               or until the sensor's INT1 goes high
 *             status = har_stream_poll(&stream);    calls `take`, which calls har_step
 *         }
 *     }
 */
#ifndef HAR_STREAM_H
#define HAR_STREAM_H

#include "har_sensor.h"

#ifdef __cplusplus
extern "C" {
#endif

#define HAR_STREAM_BURST_BYTES 48 /* the longest read */

enum { HAR_CHIP_BIG_ENDIAN = 1, HAR_CHIP_GYRO_FIRST = 2, HAR_CHIP_TAGGED = 4 };
enum { HAR_CHIP_END = 0xFE, HAR_CHIP_UPLOAD = 0xFF };

typedef struct {
    /* Four lists, each closed by HAR_CHIP_END: to start, to empty the FIFO, to doze and to wake.
     * An entry is a register, its value, and the milliseconds to wait. */
    const uint8_t *writes;
    uint8_t addresses[2]; /* on I2C; 0 for a chip on SPI */
    uint8_t identity_register, identities[4]; /* the genuine chip's first */
    uint8_t guard_register, guard_value;      /* a setting that a reset would undo */
    uint8_t motion_register, motion_mask;     /* the mask is 0 if the chip cannot wake on motion */
    uint8_t level_register, data_register;
    uint16_t level_mask, overrun_mask, full_level;
    uint8_t level_an_entry, entry_bytes, burst_entries;
    uint8_t format; /* HAR_CHIP_BIG_ENDIAN and so on */
    uint8_t shift;  /* to the left, of each count */
    uint8_t values; /* 3, or 6 with the gyroscope */
    uint8_t turn_on_samples;
    uint8_t given, taken; /* `given` means of every `taken` samples */
    uint16_t batch_ms;    /* in which the FIFO reaches its watermark */
} har_chip_t;

typedef struct {
    /* Set its `transfer` and `wait_ms`. Here `transfer` reads up to HAR_STREAM_BURST_BYTES. For a chip on SPI its
     * address is 0, and it selects the chip, writes, reads and deselects, in mode 0. */
    har_sensor_t sensor;
    const har_chip_t *chip;
    /* Gets each sample in the chip's counts: x, y, z of acceleration, then of rotation. */
    void (*take)(const int16_t *counts);
    /* For the BMI270 alone: a byte of Bosch's configuration file of 8,192. */
    uint8_t (*configuration)(uint16_t index);
    uint8_t has_interrupt; /* whether the sensor's INT1 can wake the processor */
    /* The driver sets the rest. */
    uint16_t sleep_ms; /* until the next har_stream_poll */
    uint8_t dozing;
    uint8_t polls, unsettled, phase, summed;
    int16_t counts[6];
    int32_t sums[6];
} har_stream_t;

/* Each returns a HAR_SENSOR_ code. After HAR_SENSOR_OVERRUN, samples were lost and har_stream_clear is enough.
 * After any other but OK, start again. */

/* Finds the chip and sets it up, in up to half a second. Its first samples are dropped while it turns on. */
uint8_t har_stream_start(har_stream_t *stream);

/* Hands every waiting sample to `take`. While dozing, it only looks for motion. */
uint8_t har_stream_poll(har_stream_t *stream);

/* Drops the waiting samples, and ends a doze. */
uint8_t har_stream_clear(har_stream_t *stream);

/* For a model with a gate, when HAR_IS_STILL(&state): takes no samples until the sensor itself feels motion.
 * It still takes a batch every few seconds, as a slow change of posture is no motion to a sensor. */
uint8_t har_stream_doze(har_stream_t *stream);

#ifdef __cplusplus
}
#endif

#endif
