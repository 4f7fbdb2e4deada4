/* Weighted sums and nearest neighbours. */
#ifndef MOTEGEN_CLASSIFIERS_H
#define MOTEGEN_CLASSIFIERS_H

#include "arithmetic.h"

/* (value - low) * gain, held within 0 to 255. */
static uint8_t mg_scale_u8(int16_t value, int16_t low, uint16_t gain_q12)
{
    uint16_t above = (uint16_t)((uint16_t)value - (uint16_t)low);

    if (value < low) return 0;
#ifdef MOTEGEN_AVR
    return mg_avr_scale_u8(above, gain_q12);
#else
    uint32_t scaled = (uint32_t)above * gain_q12 >> 12;

    return (uint8_t)(scaled > 255 ? 255 : scaled);
#endif
}

/* Adds (weight * value) >> 7 to each of `count` sums. The weights are in flash, and no sum leaves 16 bits. */
MG_INLINE void mg_weigh(int16_t *sum, const int8_t *weight, uint8_t count, uint8_t value)
{
#ifdef MOTEGEN_AVR
    mg_avr_weigh(sum, weight, count, value);
#else
    do {
        *sum = (int16_t)(*sum + ((int16_t)(mg_rom_i8(weight++) * value) >> 7));
        sum++;
    } while (--count);
#endif
}

/* A stored instance, and its squared distance: below 2^26 for up to 1024 features. */
typedef struct {
    uint32_t square;
    uint16_t index;
} mg_neighbour_t;

/* To an instance in flash. It stops once the sum reaches `bound`, because further terms can only add. */
MG_INLINE uint32_t mg_square_distance(const uint8_t *row, const uint8_t *instance, uint16_t width, uint32_t bound)
{
    uint32_t square = 0;

    do {
        /* Squaring modulo 2^16 is exact here, and keeps an AVR from calling a 32-bit multiplication. */
        unsigned apart = (unsigned)*row++ - mg_rom_u8(instance++);

        square += (uint16_t)(apart * apart);
    } while (square < bound && --width);
    return square;
}

/* Puts an instance that is nearer than `last` into the sorted list from `first` to `last`, behind its equals. */
MG_INLINE void mg_keep_nearer(mg_neighbour_t *first, mg_neighbour_t *last, uint32_t square, uint16_t index)
{
    for (; last != first && last[-1].square > square; last--) {
        last->square = last[-1].square;
        last->index = last[-1].index;
    }
    last->square = square;
    last->index = index;
}

/* The k nearest of `count` instances in flash, nearest first. Among equals the earlier wins. count >= k. */
static void mg_nearest(const uint8_t *row, const uint8_t *instance, uint16_t width, uint16_t count,
                       mg_neighbour_t *found, uint8_t k)
{
    mg_neighbour_t *last = found + k - 1;

    for (uint8_t rank = 0; rank < k; rank++) {
        found[rank].square = 0xffffffffu;
        found[rank].index = 0;
    }
    for (uint16_t index = 0; index < count; index++, instance += width) {
        uint32_t square = mg_square_distance(row, instance, width, last->square);

        if (square < last->square) mg_keep_nearer(found, last, square, index);
    }
}

/* DD: the mean of k distances, in Q3. `share_q16` is 2^16 / k, rounded down. */
static uint16_t mg_mean_distance(const mg_neighbour_t *found, uint8_t k, uint32_t share_q16)
{
    uint32_t sum_q3 = 0;

    do sum_q3 += mg_root(found++->square << 6); while (--k);
    return (uint16_t)(sum_q3 * share_q16 >> 16);
}

/* CLOF: a DD over the mean DD of its k neighbours, in Q8, up to 65535. `share_q16` is 2^16 / k, rounded down. */
static uint16_t mg_outlier_factor(uint16_t distance, uint32_t spread_sum, uint32_t share_q16)
{
    uint16_t spread = (uint16_t)(spread_sum * share_q16 >> 16); /* below 2^15, as each of its terms is */

    if (!spread) spread = 1;
    return distance >> 8 >= spread ? 0xffffu : mg_quotient((uint32_t)distance << 8, spread);
}

#endif
