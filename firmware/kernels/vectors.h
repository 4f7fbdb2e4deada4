/* Lengths, directions and low-passes of vectors of three int16_t. A direction has the length 2048. */
#ifndef MOTEGEN_VECTORS_H
#define MOTEGEN_VECTORS_H

#include "arithmetic.h"

/* a * b / 2048, rounded down. The product must be below 2^26 in size. */
static MG_NOINLINE int16_t mg_product(int16_t a, int16_t b)
{
    return (int16_t)((int32_t)a * b * 32 >> 16);
}

/* The part of a vector of 15 bits that lies along a direction. */
static MG_NOINLINE int16_t mg_dot(const int16_t *vector, const int16_t *direction)
{
    int16_t sum = 0;

    for (uint8_t left = 3; left; left--) sum = (int16_t)(sum + mg_product(*vector++, *direction++));
    return sum;
}

/* vector -= other * factor / 2048. */
static MG_NOINLINE void mg_subtract_multiple(int16_t *vector, const int16_t *other, int16_t factor)
{
    for (uint8_t left = 3; left; left--, vector++) *vector = (int16_t)(*vector - mg_product(*other++, factor));
}

/* The length of a - b, rounded down and held below 2^15. A null b is the origin. Each difference must fit. */
static MG_NOINLINE int16_t mg_distance(const int16_t *a, const int16_t *b)
{
#ifdef MOTEGEN_AVR
    (void)mg_root; /* which only the plain C calls */
    return mg_avr_distance(a, b);
#else
    uint32_t square = 0; /* at most 3 * 2^30 */
    uint16_t length;

    for (uint8_t left = 3; left; left--) {
        int16_t difference = *a++;

        if (b) difference = (int16_t)(difference - *b++);
        square = mg_add_square(square, difference);
    }
    length = mg_root(square);
    return (int16_t)(length > 32767u ? 32767u : length);
#endif
}

/* Writes the direction of a vector of 15 bits, and returns the vector's length. Below a length of 256, as in
 * free fall, the direction shrinks with the vector. */
static MG_NOINLINE int16_t mg_unit_vector(int16_t *out, const int16_t *vector)
{
    int16_t length = mg_distance(vector, 0);
    int16_t factor = (int16_t)mg_quotient(2048UL * 2048, (uint16_t)(length < 256 ? 256 : length));

    for (uint8_t left = 3; left; left--) *out++ = mg_product(*vector++, factor);
    return length;
}

/* How far a value is from the one before, held at 16000. It then takes that one's place. */
static MG_NOINLINE uint16_t mg_change(int16_t *before, int16_t value)
{
    uint16_t change = (uint16_t)((uint16_t)value - (uint16_t)*before);

    if (value < *before) change = (uint16_t)(0u - change);
    *before = value;
    return change > 16000u ? 16000u : change;
}

/* The share of a sample's change that lies across gravity, in 2048ths. `before` keeps `along` and `across`.
 * The 16 counts, about 8 mg, keep a quiet sensor's noise from passing for sway. The divisor is below 2^15. */
static MG_NOINLINE int16_t mg_sway(int16_t *before, int16_t along, int16_t across)
{
    uint16_t vertical = mg_change(&before[0], along), horizontal = mg_change(&before[1], across);

    return (int16_t)mg_quotient((uint32_t)horizontal * 2048, (uint16_t)(horizontal + vertical + 16u));
}

/* Moves a vector 1 / 2^shift of the way to a target, so a shift of 0 copies it. Each step is rounded away from
 * zero, so the vector never sticks. It stays between its targets, which have 15 bits. */
static MG_NOINLINE void mg_follow(int16_t *vector, const int16_t *target, uint8_t shift)
{
    for (uint8_t left = 3; left; left--) {
        int16_t value = *vector, step = (int16_t)(*target++ - value);

        if (step > 0) {
            step--;
            value++;
        }
        *vector++ = (int16_t)(value + (step >> shift));
    }
}

#endif
