/* Between sensor.c, which samples a signal and keeps a FIFO, sensor_bus.c, and each chip's registers. The chips share no
 * constant with the driver's descriptions, so that a slip in either shows. */
#ifndef CHIP_H
#define CHIP_H

#include <stdint.h>

/* What the registers select. */
typedef struct {
    double rate_hz; /* 0 while powered down */
    const char *mode;
    double counts_a_mg, counts_a_dps; /* the second is 0 while the gyroscope is off */
    int step;                         /* counts between two values */
    int most_count;
    int fifo_samples; /* 0 while the FIFO is off */
    int watermark;    /* samples at which INT1 rises, or 0 */
    double motion_mg; /* 0 while wake-on-motion is off */
    int motion_on_pin;
    int motion_by_slope;  /* wake-on-motion sees half the step from the last sample, and no high-pass filter */
    double motion_cutoff; /* of that high-pass filter, as a share of the rate; 0 if the maker does not say */
    int first_is_invalid; /* the first sample after the FIFO is turned on */
} settings_t;

typedef enum { NO_SPI, READ_BIT_SPI, READ_AND_INCREMENT_BITS_SPI, COMMAND_SPI } spi_t;

typedef struct {
    const char *name;
    uint8_t identity_register, identity;
    void (*power_on)(void);
    void (*write)(uint8_t address, uint8_t value); /* after the value is stored */
    settings_t (*settings)(void);
    uint8_t (*read)(void); /* at `pointer`, which it moves on */
    spi_t spi;
} chip_t;

typedef struct {
    int16_t accel[3], gyro[3];
} sample_t;

#define BITS(address, low, count) (registers[address] >> (low) & ((1 << (count)) - 1))

extern const chip_t st_chips[], other_chips[]; /* each ends with a null name */

extern const chip_t *chip; /* the one that is emulated, or null */
extern int chip_address, chip_identity;
extern uint8_t registers[128], pointer;
extern sample_t latest;
extern int burst_bytes;   /* read so far in this transfer */
extern double transfer_s; /* when it began */

void catch_up(double now_s);       /* takes the samples that are due */
void apply_settings(double now_s); /* after a register was written */

int fifo_level(void); /* in samples; this counts as a poll */
uint8_t level_byte(int level, int is_high); /* of a level in two registers; the low one counts as a poll */
int fifo_has_overrun(void);
void fifo_clear(void);
const sample_t *fifo_oldest(void);
void fifo_drop(void);
/* The next byte of the oldest sample, which is dropped after its last. */
uint8_t fifo_byte(int gyro_first, int big_endian);
int fifo_bytes(void);
int fifo_pattern(void); /* the words that have been read of the oldest sample */

/* The latched flag of motion, which this clears. */
int take_motion(void);

uint8_t byte_of(const int16_t *words, int index, int big_endian);

#endif
