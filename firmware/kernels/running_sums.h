/* Sums that follow a window sample by sample. */
#ifndef MOTEGEN_RUNNING_SUMS_H
#define MOTEGEN_RUNNING_SUMS_H

#include "arithmetic.h"

/* A wide sum has 32 bits in two int16_t, the low half first, so that sums of both widths pack without padding.
 * An AVR needs no alignment and reads both at once, where its compiler would join the halves by shifting. */
MG_INLINE uint32_t mg_wide(const int16_t *halves)
{
#if defined(__AVR__) && defined(__GNUC__) && !defined(MG_PORTABLE)
    typedef uint32_t __attribute__((may_alias)) whole_t;

    return *(const whole_t *)halves;
#else
    return (uint32_t)(uint16_t)halves[1] << 16 | (uint16_t)halves[0];
#endif
}

MG_INLINE void mg_set_wide(int16_t *halves, uint32_t value)
{
#if defined(__AVR__) && defined(__GNUC__) && !defined(MG_PORTABLE)
    typedef uint32_t __attribute__((may_alias)) whole_t;

    *(whole_t *)halves = value;
#else
    halves[0] = (int16_t)(uint16_t)value;
    halves[1] = (int16_t)(uint16_t)(value >> 16);
#endif
}

/* Adds to a wide sum, modulo 2^32. */
MG_INLINE void mg_add_wide(int16_t *halves, uint32_t term)
{
    mg_set_wide(halves, mg_wide(halves) + term);
}

/* Adds to a wide sum, modulo 2^32. Its upper half is seldom touched. */
MG_INLINE void mg_add_short(int16_t *halves, uint16_t term)
{
    uint16_t low = (uint16_t)((uint16_t)halves[0] + term);

    halves[0] = (int16_t)low;
    MG_BARRIER(low);
    if (low < term) halves[1] = (int16_t)(uint16_t)((uint16_t)halves[1] + 1);
}

/* Adds a * b to a wide sum, modulo 2^32. */
static MG_NOINLINE void mg_accumulate(int16_t *sum, int16_t a, int16_t b)
{
#ifdef MOTEGEN_AVR
    MG_BASE_REGISTER(sum);
    mg_set_wide(sum, mg_avr_multiply_add(mg_wide(sum), a, b));
#else
    mg_add_wide(sum, (uint32_t)((int32_t)a * b));
#endif
}

/* Takes mean * other off a wide sum, modulo 2^32. `other` is the two's complement of a number of 24 bits. */
static MG_NOINLINE void mg_deduct(uint32_t other, int16_t mean, int16_t *sum)
{
    MG_BASE_REGISTER(sum);
    mg_set_wide(sum, mg_add_product(mg_wide(sum), (int16_t)-mean, other));
}

/* 1 for a rise, -1 for a fall, else 0. */
MG_INLINE int8_t mg_direction(int16_t before, int16_t now)
{
    int8_t direction = 0;

    if (now != before) direction = (int8_t)(now < before ? -1 : 1);
    MG_BARRIER(direction);
    return direction;
}

/* Slides a window of L = 2 h + 1 norms on by one: `norm` replaces the one at `oldest`, and 0 is no sample.
 * totals[1] is their sum, below 2^18. totals[0], which is returned, is their spread: L sum(x^2) - sum(x)^2.
 * It changes by 2 (old - norm) (the sum of those that stay - h (norm + old)). The bound on the norms keeps
 * the spread within 32 bits, so the update may wrap on the way. */
MG_INLINE uint32_t mg_slide(uint32_t *totals, uint16_t *oldest, uint16_t norm, uint8_t h)
{
#ifdef MOTEGEN_AVR
    return mg_avr_slide(totals, oldest, norm, h);
#else
    uint16_t old = *oldest;
    uint32_t staying = totals[1] - old;

    *oldest = norm;
    totals[1] = staying + norm;
    return totals[0] += 2 * ((uint32_t)old - norm) * (staying - (uint32_t)(uint16_t)(norm + old) * h);
#endif
}

/* The spread of a window of `length` places that holds only n samples, stretched to compare with a full one.
 * spread + sum^2 is length * sum(x^2), which `inverse`, 1 / length modulo 2^32, divides exactly.
 * Fewer samples can vary more, but less than twice as much: half the result fits 32 bits. */
MG_INLINE uint32_t mg_short_spread(const uint32_t *totals, uint8_t n, uint8_t length, uint32_t inverse,
                                   const uint16_t *stretches_q7)
{
#ifdef MOTEGEN_AVR
    return mg_avr_short_spread(totals, n, length, inverse, stretches_q7);
#else
    uint32_t squares = (totals[0] + totals[1] * totals[1]) * inverse;
    uint32_t half = ((totals[0] - squares * (uint8_t)(length - n) + 128) >> 8) * mg_rom_u16(&stretches_q7[n]);

    return half >> 31 ? 0xffffffffu : half << 1;
#endif
}

#endif
