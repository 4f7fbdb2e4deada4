/* Products, quotients, roots and logarithms in integers. */
#ifndef MOTEGEN_ARITHMETIC_H
#define MOTEGEN_ARITHMETIC_H

#include "avr.h"

/* For values above -32768. */
MG_INLINE uint16_t mg_abs(int16_t value)
{
    return (uint16_t)(value < 0 ? -value : value);
}

/* Into -limit - 1 to limit, where limit + 1 is a power of two below 2^15. */
MG_INLINE int16_t mg_clamp(int16_t x, int16_t limit)
{
#ifdef __AVR__
    /* One test of the upper byte settles the usual case. */
    if (limit >= 255) {
        if ((uint8_t)((x >> 8) + (limit + 1) / 256) >= (limit + 1) / 128) x = (int16_t)(x < 0 ? -limit - 1 : limit);
        return x;
    }
#endif
    if (x > limit) return limit;
    return x < -limit - 1 ? (int16_t)(-limit - 1) : x;
}

MG_INLINE uint16_t mg_mul_u8(uint8_t a, uint8_t b)
{
#ifdef MOTEGEN_AVR
    return mg_avr_mul_u8(a, b);
#else
    return (uint16_t)((unsigned)a * b);
#endif
}

/* The result has 24 bits. */
MG_INLINE uint32_t mg_mul_u16_u8(uint16_t a, uint8_t b)
{
#ifdef MOTEGEN_AVR
    return mg_avr_mul_u16_u8(a, b);
#else
    return (uint32_t)a * b;
#endif
}

/* sum + x^2, modulo 2^32. */
MG_INLINE uint32_t mg_add_square(uint32_t sum, int16_t x)
{
#ifdef MOTEGEN_AVR
    return mg_avr_add_square(sum, x);
#else
    return sum + (uint32_t)((int32_t)x * x);
#endif
}

/* sum + a * b, modulo 2^32. b is the two's complement of a number of 24 bits. */
MG_INLINE uint32_t mg_add_product(uint32_t sum, int16_t a, uint32_t b)
{
#ifdef MOTEGEN_AVR
    return mg_avr_add_product(sum, a, b);
#else
    return sum + (uint32_t)a * b;
#endif
}

/* (value * gain_q16 + bias * 256) >> 16. A bias of 128 rounds to the nearest, and 0 rounds down. */
MG_INLINE int16_t mg_scale(int16_t value, uint16_t gain_q16, uint8_t bias)
{
#ifdef MOTEGEN_AVR
    return mg_avr_scale(value, gain_q16, bias);
#else
    return (int16_t)(((int32_t)value * (int32_t)gain_q16 + (int32_t)bias * 256) >> 16);
#endif
}

/* value * gain_q16 / 2^16, to the nearest, from two products of 16 bits. */
static int32_t mg_scale_wide(int32_t value, uint16_t gain_q16)
{
    uint32_t lower = (uint32_t)(uint16_t)value * gain_q16 + 32768u;

    return (int32_t)(int16_t)(value >> 16) * (int32_t)gain_q16 + (int32_t)(lower >> 16);
}

/* Long division, for a divisor below 2^15 and a result below 2^16. Rounds down. */
static MG_NOINLINE uint16_t mg_quotient(uint32_t value, uint16_t divisor)
{
    uint32_t step = ((uint32_t)divisor << 16) - 1;

    for (uint8_t left = 16; left; left--) {
        value <<= 1;
        if (value > step) value -= step;
    }
    return (uint16_t)value;
}

/* To the nearest whole number, halves upwards. */
static uint16_t mg_nearest_quotient(uint32_t value, uint16_t divisor)
{
    return mg_quotient(value + (divisor >> 1), divisor);
}

/* The square root, rounded down. */
static uint16_t mg_root(uint32_t value)
{
    uint32_t root = 0;

    for (uint32_t bit = 1UL << 30; bit; bit >>= 2) {
        uint32_t trial = root | bit;

        root >>= 1;
        if (value >= trial) {
            value -= trial;
            root |= bit;
        }
    }
    return (uint16_t)root;
}

/* 1024 f (1 - f), for f in Q8: the shape of the gap between a logarithm and its chord. */
MG_INLINE uint8_t mg_parabola(uint8_t f_q8)
{
    return (uint8_t)((uint16_t)(mg_mul_u8(f_q8, (uint8_t)~f_q8) << 2) >> 8);
}

/* 1024 log2(value), within 3.1 counts. 0 counts as 1. */
static MG_NOINLINE uint16_t mg_log2(uint32_t value)
{
    uint8_t octave = 31, coarse, slope, gap;
    uint16_t fraction;

    if (!value) return 0;
    while (!(uint8_t)(value >> 24)) {
        value <<= 8;
        octave = (uint8_t)(octave - 8);
        MG_BARRIER(value);
    }
    while (!(value & 0x80000000UL)) {
        value <<= 1;
        octave--;
        MG_BARRIER(value);
    }
    fraction = (uint16_t)((uint16_t)(value >> 16) << 1);
    MG_BARRIER(fraction);
    coarse = (uint8_t)(fraction >> 8);
    slope = (uint8_t)(111 - (mg_mul_u8(coarse, 45) >> 8));
    gap = (uint8_t)((mg_mul_u8(mg_parabola(coarse), slope) + 255u) >> 8);
    return (uint16_t)(((unsigned)octave << 10) + (fraction >> 6) + gap);
}

/* 2^(log_q10 / 1024) for up to 15 octaves, within 0.2% and half a count. */
static uint16_t mg_exp2(int16_t log_q10)
{
    uint8_t coarse = (uint8_t)(log_q10 >> 2), slope = (uint8_t)(160 + (mg_mul_u8(coarse, 36) >> 8));
    uint16_t mantissa = (uint16_t)((unsigned)log_q10 << 5 | 0x8000u);

    mantissa = (uint16_t)(mantissa - (mg_mul_u8(mg_parabola(coarse), slope) >> 4));
    for (int8_t upper = (int8_t)(log_q10 >> 8); upper < 14 * 4; upper = (int8_t)(upper + 4)) mantissa >>= 1;
    return (uint16_t)((mantissa + 1u) >> 1);
}

/* value / 2^(divisor_log / 1024), which must be below 2^15. The logarithm is taken modulo 2^16. */
static MG_NOINLINE int16_t mg_ratio(int32_t value, uint16_t divisor_log)
{
    uint32_t magnitude = (uint32_t)value;
    uint8_t top = (uint8_t)(magnitude >> 24);
    int16_t size;

    if (!value) return 0;
    MG_BARRIER(top);
    if (top & 128) magnitude = -magnitude;
    size = (int16_t)mg_exp2((int16_t)(uint16_t)(mg_log2(magnitude) - divisor_log));
    return top & 128 ? (int16_t)-size : size;
}

#endif
