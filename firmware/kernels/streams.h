/* Stages' statuses, rings, delay lines and timers. */
#ifndef MOTEGEN_STREAMS_H
#define MOTEGEN_STREAMS_H

#include "avr.h"

/* What a stage gives in one call: nothing yet, no row because the stream has ended, or a row. */
#define MG_IDLE 0
#define MG_EMPTY 1
#define MG_ROW 2

/* Zeroes the bytes from `start` up to `end`. */
MG_INLINE void mg_clear(void *start, const void *end)
{
    uint8_t *byte = (uint8_t *)start;

#ifdef MOTEGEN_AVR
    mg_avr_clear(byte, (uint16_t)((const uint8_t *)end - byte));
#else
    do *byte++ = 0; while (byte != (const uint8_t *)end);
#endif
}

/* One more byte into the CRC-32 of zlib, which starts as all ones and is inverted at the end. */
static uint32_t mg_crc32(uint32_t crc, uint8_t byte)
{
    crc ^= byte;
    for (uint8_t left = 8; left; left--) crc = crc & 1u ? crc >> 1 ^ 0xedb88320u : crc >> 1;
    return crc;
}

/* The status of a stage that answers `after` rows late. `waited` counts its first calls, and `owed` the rows
 * that it has taken and not answered: at most after + 1, which must fit a byte. */
MG_INLINE uint8_t mg_delayed_status(uint8_t *waited, uint8_t *owed, uint8_t has_row, uint8_t after)
{
    *owed = (uint8_t)(*owed + has_row);
    if (*waited != after) {
        ++*waited;
        return MG_IDLE;
    }
    if (!*owed) return MG_EMPTY;
    --*owed;
    return MG_ROW;
}

/* Puts a value in front of the others, and drops the last. */
static void mg_shift_in(uint8_t *values, uint8_t count, uint8_t value)
{
    do {
        uint8_t older = *values;

        *values++ = value;
        value = older;
    } while (--count);
}

/* Moves on to the next place in a ring, downwards, and returns it. */
MG_INLINE uint8_t mg_ring_next(uint8_t *place, uint8_t length)
{
    uint8_t next = (uint8_t)(*place - 1);

#ifdef __AVR__
    /* The sign comes free with the subtraction. */
    if (length <= 128 ? next & 128 : next >= length) next = (uint8_t)(length - 1);
#else
    if (next >= length) next = (uint8_t)(length - 1);
#endif
    return *place = next;
}

/* Shifts in `on`, which is 0 or 1. Returns the bit from `delay` shifts ago, which is 1 to 8. */
MG_INLINE uint8_t mg_delay_bit(uint8_t *bits, uint8_t on, uint8_t delay)
{
    uint8_t before = *bits, tap = (uint8_t)(1u << (delay - 1));

    *bits = (uint8_t)(before << 1 | on);
    return (before & tap) != 0;
}

/* A delay of `length` * `shifts` samples: each sample shifts the next of `length` shift registers. */
MG_INLINE uint8_t mg_delay_ring(uint8_t *ring, uint8_t *place, uint8_t length, uint8_t on, uint8_t shifts)
{
    ring += mg_ring_next(place, length);
    MG_BARRIER(ring);
    return mg_delay_bit(ring, on, shifts);
}

/* A delay of `length` * `shifts` samples: each sample shifts the next of `length` shift registers. */
MG_INLINE uint8_t mg_delay_ring16(uint8_t *ring, uint16_t *place, uint16_t length, uint8_t on, uint8_t shifts)
{
    uint16_t next = (uint16_t)(*place + 1);

    if (next >= length) next = 0;
    ring += *place = next;
    MG_BARRIER(ring);
    return mg_delay_bit(ring, on, shifts);
}

/* On while the input is, and for `extra` samples more. */
MG_INLINE uint8_t mg_dilate(uint8_t *left, uint8_t on, uint8_t extra)
{
    if (on) *left = extra;
    else if (*left) --*left;
    else return 0;
    return 1;
}

/* On while the input is, and for `extra` samples more. */
MG_INLINE uint8_t mg_dilate16(uint16_t *left, uint8_t on, uint16_t extra)
{
    if (on) *left = extra;
    else if (*left) --*left;
    else return 0;
    return 1;
}

/* On once the input has been on for more than `extra` samples. */
MG_INLINE uint8_t mg_erode(uint8_t *lasted, uint8_t on, uint8_t extra)
{
    if (!on) *lasted = 0;
    else if (*lasted != extra) ++*lasted;
    else return 1;
    return 0;
}

/* On once the input has been on for more than `extra` samples. */
MG_INLINE uint8_t mg_erode16(uint16_t *lasted, uint8_t on, uint16_t extra)
{
    if (!on) *lasted = 0;
    else if (*lasted != extra) ++*lasted;
    else return 1;
    return 0;
}

#endif
