/* Filters, and the sizes and directions of vectors. */
#ifndef MOTEGEN_SIGNALS_H
#define MOTEGEN_SIGNALS_H

#include "arithmetic.h"

/* For axes of up to 15 bits. */
static inline uint16_t mg_absolute_sum(int16_t x, int16_t y, int16_t z)
{
    return (uint16_t)(mg_abs(x) + mg_abs(y) + mg_abs(z));
}

static uint16_t mg_magnitude(int16_t x, int16_t y, int16_t z)
{
    return mg_root(mg_add_square(mg_add_square(mg_add_square(0, x), y), z));
}

/* The largest axis and 5/16 of the other two, for axes of up to 15 bits. */
static inline uint16_t mg_rough_magnitude(int16_t x, int16_t y, int16_t z)
{
    uint16_t largest = mg_abs(x), b = mg_abs(y), c = mg_abs(z), quarter = (uint16_t)(largest + b + c);

    if (b > largest) largest = b;
    if (c > largest) largest = c;
    quarter = (uint16_t)((uint16_t)(quarter - largest) >> 2);
    return (uint16_t)(largest + quarter + (quarter >> 2));
}

/* x clamped to `bits` bits, sign included, and scaled to fill 15. */
MG_INLINE int16_t mg_halved(int16_t x, uint8_t bits)
{
    if (bits == 16) return (int16_t)(x >> 1);
    return (int16_t)(mg_clamp(x, (int16_t)((1u << (bits - 1)) - 1)) * (1 << (15 - bits)));
}

/* half += gain (x / 2 - half), rounded; y = half + previous half; from half of the first sample.
 * half stays between the values of x / 2, which have 15 bits, so every sum and difference fits 16. */
MG_INLINE void mg_lowpass(int16_t *half, const int16_t *in, int16_t *out, uint8_t count, uint8_t started,
                          uint8_t bits, uint16_t gain_q16)
{
#ifdef MOTEGEN_AVR
    if (bits > 8) {
        mg_avr_lowpass(half, in, out, count, started, bits, gain_q16);
        return;
    }
#endif
    do {
        int16_t x = mg_halved(*in++, bits), previous = started ? *half : x;

        *half = (int16_t)(previous + (((int32_t)(int16_t)(x - previous) * gain_q16 + 32768) >> 16));
        *out++ = (int16_t)(*half++ + previous);
    } while (--count);
}

/* half += gain (x / 2 - half); y = half + previous half; from half of the first sample.
 * half keeps 16 more fraction bits, or a small gain would leave it stuck. Its whole part has 15 bits. */
MG_INLINE void mg_lowpass_carry(int32_t *half_q16, const int16_t *in, int16_t *out, uint8_t count,
                                uint8_t started, uint8_t bits, uint16_t gain_q16)
{
    do {
        int16_t x = mg_halved(*in++, bits), previous;

        if (!started) *half_q16 = (int32_t)x * 65536;
        previous = (int16_t)(*half_q16 >> 16);
        *half_q16 += (int32_t)(int16_t)(x - previous) * gain_q16;
        *out++ = (int16_t)((int16_t)(*half_q16++ >> 16) + previous);
    } while (--count);
}

/* Of a sample and the two before it, which `recent` keeps. */
static int16_t mg_median_of_three(int16_t *recent, int16_t x, uint8_t started)
{
    int16_t older = started ? recent[0] : x, old = started ? recent[1] : x;
    int16_t low = older < old ? older : old, high = older < old ? old : older;

    recent[0] = old;
    recent[1] = x;
    return x < low ? low : x > high ? high : x;
}

/* A state-variable filter. `state` holds its low-pass and band-pass outputs, and it returns the high-pass one.
 * All have 12 fraction bits, which leaves room for a gain of 16; the worst signal for a legal section reaches 6. */
static int32_t mg_section(int32_t *state, int16_t x, uint16_t frequency_q16, uint16_t damping_q16, uint8_t started)
{
    int32_t high = (int32_t)x * 4096;

    if (!started) state[0] = high;
    state[0] += mg_scale_wide(state[1], frequency_q16);
    high -= state[0] + 2 * mg_scale_wide(state[1], damping_q16);
    state[1] += mg_scale_wide(high, frequency_q16);
    return high;
}

/* Rounds off 12 fraction bits, and saturates at 15 bits. */
static int16_t mg_to_signal(int32_t value_q12)
{
    value_q12 += 2048;
    if (value_q12 >= 16384L * 4096) return 16383;
    if (value_q12 < -16384L * 4096) return -16384;
    return (int16_t)(value_q12 * 16 >> 16);
}

/* 2^29 / sqrt(k 2^24) for the knots k = 16 to 64. */
static const uint16_t mg_inverse_roots[49] MG_ROM = {
    32768, 31790, 30894, 30070, 29309, 28602, 27945, 27330, 26755, 26214, 25705, 25225, 24770,
    24339, 23930, 23541, 23170, 22817, 22479, 22155, 21845, 21548, 21263, 20988, 20724, 20470,
    20225, 19988, 19760, 19539, 19326, 19119, 18919, 18725, 18536, 18354, 18176, 18004, 17837,
    17674, 17515, 17361, 17211, 17064, 16921, 16782, 16646, 16514, 16384
};

/* Divides each of `count` components in `along` by the length of xyz, with 8192 for 1. Returns that length
 * over 2^norm_shift, from 1 to norm_cap; a cap of 0 says that it is not wanted. */
MG_INLINE uint16_t mg_posture(const int16_t *xyz, int16_t *along, uint8_t count, uint8_t norm_shift,
                              uint16_t norm_cap)
{
    uint32_t square = 0; /* at most 3 * 2^30 */
    uint16_t at_knot, inverse, norm;
    uint8_t shift = (uint8_t)(norm_shift - 1), knot, fraction, slope, i;

#ifdef MOTEGEN_AVR
    if (count <= 1) return mg_avr_posture(xyz, along, count, norm_shift, norm_cap, mg_inverse_roots);
#endif
    for (i = 0; i < 3; i++) square = mg_add_square(square, xyz[i]);

    /* Normalise: scale the square by fours into 2^28 to 2^30, and so the vector by twos to below 2^15. */
    if (!square) square = 1;
    if (square >= 0x40000000u) {
        square >>= 2;
        for (i = 0; i < count; i++) along[i] = (int16_t)(along[i] >> 1);
        shift--;
    }
    while (square < 0x10000000u) { /* so each component is below 2^14, and can be doubled */
        square <<= 2;
        for (i = 0; i < count; i++) along[i] = (int16_t)(along[i] * 2);
        shift++;
    }
    knot = (uint8_t)(square >> 24);
    fraction = (uint8_t)(square >> 16);

    at_knot = mg_rom_u16(&mg_inverse_roots[knot - 16]);
    inverse = (uint16_t)(at_knot - mg_rom_u16(&mg_inverse_roots[knot - 15]));
    inverse = (uint16_t)(at_knot - (mg_mul_u16_u8(inverse, fraction) >> 8));
    for (i = 0; i < count; i++) along[i] = mg_scale(along[i], inverse, 0);

    /* Half the root: k / sqrt(k) at the knot, and from there the inverse root is the slope. */
    slope = (uint8_t)((uint16_t)(at_knot + inverse) >> 8);
    norm = (uint16_t)((mg_mul_u16_u8(at_knot, (uint8_t)(4 * knot)) >> 8) + (mg_mul_u8(slope, fraction) >> 8) + 1u);
    for (; shift; shift--) norm >>= 1;
    return norm > norm_cap ? norm_cap : norm ? norm : 1u;
}

#endif
