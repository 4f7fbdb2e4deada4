/* Features of a buffered window. */
#ifndef MOTEGEN_WINDOWS_H
#define MOTEGEN_WINDOWS_H

#include "arithmetic.h"

#define MG_LOG2_OF_3 1623u /* 1024 log2(3) */

/* What the features of a window share. A window has 2 to 1,024 samples of 15 bits. */
typedef struct {
    const int16_t *x;
    uint16_t n;
    int16_t low;
    uint16_t range;
    uint16_t gain;        /* the power of two that stretches the range to 15 bits */
    uint16_t centre;      /* the mean of (x - low) * gain */
    uint16_t spread_log;  /* of sum(centred^2) / 256 */
    int16_t variance_log; /* in the samples' own counts */
} mg_window_t;

/* sum(abs(x)). */
static uint32_t mg_sum_abs(const int16_t *x, uint16_t n)
{
    uint32_t sum = 0;

    for (; n; n--) sum += mg_abs(*x++);
    return sum;
}

static int16_t mg_mean(const int16_t *x, uint16_t n)
{
    uint32_t sum = 0;

    for (uint16_t i = 0; i < n; i++) sum += (uint16_t)(x[i] + 16384);
    return (int16_t)((int16_t)mg_nearest_quotient(sum, n) - 16384);
}

/* The middle half, samples n / 4 to 3 n / 4 counted from 1, is added twice. */
static uint16_t mg_wmav1(const int16_t *x, uint16_t n)
{
    uint16_t before = (uint16_t)((n - 1u) >> 2), middle = (uint16_t)((3u * n >> 2) - before);

    return mg_nearest_quotient(mg_sum_abs(x, n) + mg_sum_abs(x + before, middle), (uint16_t)(2 * n));
}

/* The weights, times n, average 3 n / 4: a quarter of their products stays below 2^32. */
static uint16_t mg_wmav2(const int16_t *x, uint16_t n)
{
    uint32_t sum = 0;

    for (uint16_t before = 1, after = (uint16_t)(n - 1); after; before++, after--) {
        uint16_t weight = (uint16_t)(4 * (before < after ? before : after));

        sum += (uint32_t)mg_abs(*x++) * (weight < n ? weight : n) >> 2;
    }
    return mg_exp2((int16_t)(uint16_t)(mg_log2(sum) + 2 * 1024u - 2u * mg_log2(n)));
}

/* Of abs(x), with the sign of sum(x); 0 if a sample is 0. Reciprocals are scaled so that the largest is 2^14. */
static int16_t mg_harmonic_mean(const int16_t *x, uint16_t n)
{
    uint16_t least = 16384, one_log;
    int32_t sum = 0;
    uint32_t reciprocals = 0;
    int16_t mean;

    for (uint16_t i = 0; i < n; i++) {
        if (mg_abs(x[i]) < least) least = mg_abs(x[i]);
        sum += x[i];
    }
    if (!least) return 0;
    one_log = (uint16_t)(mg_log2(least) + 14 * 1024u);
    for (uint16_t i = 0; i < n; i++) reciprocals += mg_exp2((int16_t)(one_log - mg_log2(mg_abs(x[i]))));
    mean = (int16_t)mg_exp2((int16_t)(uint16_t)(one_log + mg_log2(n) - mg_log2(reciprocals)));
    return sum < 0 ? (int16_t)-mean : mean;
}

/* 1024 log2(sum(x^2)), for a sum of up to 38 bits. */
static uint16_t mg_squares_log(const int16_t *x, uint16_t n)
{
    uint32_t whole = 0, upper = 0;

    for (; n; n--) {
        uint32_t square = mg_add_square(0, *x++);

        whole += square;
        upper += square >> 8;
    }
    return upper >> 23 ? (uint16_t)(mg_log2(upper) + 8 * 1024u) : mg_log2(whole);
}

static uint16_t mg_rms(const int16_t *x, uint16_t n)
{
    return mg_exp2((int16_t)((int16_t)(uint16_t)(mg_squares_log(x, n) - mg_log2(n)) >> 1));
}

/* sum(abs(dx)). */
static uint32_t mg_waveform_length(const int16_t *x, uint16_t n)
{
    uint32_t sum = 0;

    for (; --n; x++) sum += mg_abs((int16_t)(x[1] - x[0]));
    return sum;
}

/* Whether one is above zero and the other below. */
MG_INLINE uint8_t mg_opposite(int16_t a, int16_t b)
{
    return a && b && (a ^ b) < 0;
}

static uint16_t mg_zero_crossings(const int16_t *x, uint16_t n)
{
    uint16_t count = 0;

    for (; --n; x++) {
        if (mg_opposite(x[0], x[1])) count++;
    }
    return count;
}

static uint16_t mg_willison(const int16_t *x, uint16_t n, uint16_t threshold)
{
    uint16_t count = 0;

    for (; --n; x++) {
        if (mg_abs((int16_t)(x[1] - x[0])) > threshold) count++;
    }
    return count;
}

/* Changes between rising and falling. A level stretch between the two counts only if `across_level`. */
static uint16_t mg_slope_changes(const int16_t *x, uint16_t n, uint8_t across_level)
{
    uint16_t count = 0;
    int16_t before = 0;

    for (; --n; x++) {
        int16_t step = (int16_t)(x[1] - x[0]);

        if (mg_opposite(before, step)) count++;
        if (step || !across_level) before = step;
    }
    return count;
}

/* Half the least-squares line's rise: 3 sum(t x) / (n (n + 1)), for t = 1 - n, 3 - n, ... n - 1.
 * The sum is below n^2 2^13, so a window above 512 samples drops two bits. */
static int16_t mg_slope(const int16_t *x, uint16_t n)
{
    uint8_t shift = n > 512 ? 2 : 0;
    int32_t moment = 0;

    for (int16_t t = (int16_t)(1 - (int16_t)n); t < (int16_t)n; t = (int16_t)(t + 2)) moment += (int32_t)t * *x++ >> shift;
    return mg_ratio(moment, (uint16_t)(mg_log2((uint32_t)n * (n + 1u)) - MG_LOG2_OF_3 - shift * 1024u));
}

/* A sorted copy, by Shell's method: it needs no recursion and no more memory. */
static void mg_sort(int16_t *sorted, const int16_t *x, uint16_t n)
{
    for (uint16_t i = 0; i < n; i++) sorted[i] = x[i];
    for (uint16_t gap = (uint16_t)(n >> 2 | 1);; gap = (uint16_t)(gap >> 2 | 1)) {
        for (uint16_t i = gap; i < n; i++) {
            int16_t value = sorted[i];
            uint16_t place = i;

            for (; place >= gap && sorted[place - gap] > value; place = (uint16_t)(place - gap)) {
                sorted[place] = sorted[place - gap];
            }
            sorted[place] = value;
        }
        if (gap == 1) return;
    }
}

/* Sample i, stretched and less the mean. */
static int16_t mg_centred(const mg_window_t *window, uint16_t i)
{
    return (int16_t)(uint16_t)((unsigned)(window->x[i] - window->low) * window->gain - window->centre);
}

/* sum(centred a * centred b) / 256. A variance is below 2^28, so this is below 2^30. */
static int32_t mg_products(const mg_window_t *a, const mg_window_t *b)
{
    int32_t sum = 0;

    for (uint16_t i = 0; i < a->n; i++) sum += (int32_t)mg_centred(a, i) * mg_centred(b, i) >> 8;
    return sum;
}

static void mg_summarise(mg_window_t *window, const int16_t *x, uint16_t n)
{
    int16_t low = x[0], high = x[0];
    uint16_t gain = 1, scale_log = 8 * 1024;
    uint32_t sum = 0;

    for (uint16_t i = 1; i < n; i++) {
        if (x[i] < low) low = x[i];
        if (x[i] > high) high = x[i];
    }
    window->x = x;
    window->n = n;
    window->low = low;
    window->range = (uint16_t)(high - low);
    for (uint16_t range = window->range ? window->range : 1; range < 16384; range = (uint16_t)(range << 1)) {
        gain = (uint16_t)(gain << 1);
        scale_log = (uint16_t)(scale_log - 2 * 1024u);
    }
    for (uint16_t i = 0; i < n; i++) sum += (uint16_t)((unsigned)(x[i] - low) * gain);
    window->gain = gain;
    window->centre = mg_nearest_quotient(sum, n);
    window->spread_log = mg_log2((uint32_t)mg_products(window, window));
    window->variance_log = (int16_t)(uint16_t)(window->spread_log + scale_log - mg_log2(n));
}

/* sum(centred^3) / 2^23, or sum(centred^4) / 2^38. Both are below 2^30. */
static int32_t mg_moment(const mg_window_t *window, uint8_t fourth)
{
    int32_t sum = 0;

    for (uint16_t i = 0; i < window->n; i++) {
        int16_t centred = mg_centred(window, i), square = (int16_t)(mg_add_square(0, centred) << 1 >> 16);

        sum += (int32_t)square * (fourth ? square : centred) >> 8;
    }
    return sum;
}

/* With 9 fraction bits. 0 for a constant signal. */
static int16_t mg_skewness(const mg_window_t *window)
{
    uint16_t spread_log = window->spread_log;

    return mg_ratio(mg_moment(window, 0),
                    (uint16_t)((unsigned)spread_log + (spread_log >> 1) - (mg_log2(window->n) >> 1) - 20 * 1024u));
}

/* 1024 log2 of the kurtosis. A constant signal counts as normal noise, which has 3. */
static int16_t mg_kurtosis(const mg_window_t *window)
{
    if (!window->range) return MG_LOG2_OF_3;
    return (int16_t)(uint16_t)(mg_log2((uint32_t)mg_moment(window, 1)) + 22 * 1024u + mg_log2(window->n) -
                               2u * window->spread_log);
}

/* 512 log2(n variance), and at least 0. */
static int16_t mg_energy_log(const mg_window_t *window)
{
    int32_t energy_log = (int32_t)window->variance_log + mg_log2(window->n);

    return (int16_t)(energy_log < 0 ? 0 : energy_log >> 1);
}

/* With 12 fraction bits. 0 if a signal is constant. */
static int16_t mg_correlation(const int16_t *x, const int16_t *y, uint16_t n)
{
    mg_window_t a, b;

    mg_summarise(&a, x, n);
    mg_summarise(&b, y, n);
    return mg_ratio(mg_products(&a, &b), (uint16_t)(((uint16_t)(a.spread_log + b.spread_log) >> 1) - 12 * 1024u));
}

/* One part, real or imaginary, of (a + rotated) / 2 and (a - rotated) / 2. */
static void mg_butterfly(int16_t *a, int16_t *b, int32_t rotated_q14)
{
    int32_t rounded = (int32_t)(*a + 1) * 16384;

    *a = (int16_t)((rounded + rotated_q14) * 2 >> 16);
    *b = (int16_t)((rounded - rotated_q14) * 2 >> 16);
}

/* A radix-2 FFT of the centred window, padded with zeros to `size`. Leaves the magnitudes of bins 1 to size / 2
 * at the start of `real`, which holds 2 * size values. Each pass halves, so no value grows beyond its start of 2^14. */
static void mg_magnitudes(int16_t *real, uint16_t size, const mg_window_t *window, const int16_t *cosines_q14)
{
    int16_t *imaginary = real + size;
    uint16_t reversed = 0, angle_step = size;

    for (uint16_t i = 0; i < size; i++) {
        uint16_t bit = size;

        real[reversed] = (int16_t)(i < window->n ? mg_centred(window, i) >> 1 : 0);
        imaginary[i] = 0;
        do reversed ^= bit >>= 1; while (bit && !(reversed & bit));
    }
    for (uint16_t half = 1; half < size; half = (uint16_t)(2 * half)) {
        angle_step >>= 1;
        for (uint16_t first = 0; first < half; first++) {
            int16_t angle = (int16_t)(first * angle_step), cosine = mg_rom_i16(cosines_q14 + angle);
            int16_t sine = mg_rom_i16(cosines_q14 + mg_abs((int16_t)((int16_t)(size >> 2) - angle)));

            for (uint16_t a = first; a < size; a = (uint16_t)(a + 2 * half)) {
                int16_t re = real[a + half], im = imaginary[a + half];

                mg_butterfly(real + a, real + a + half, (int32_t)re * cosine + (int32_t)im * sine);
                mg_butterfly(imaginary + a, imaginary + a + half, (int32_t)im * cosine - (int32_t)re * sine);
            }
        }
    }
    for (uint16_t bin = 1; bin <= size >> 1; bin++) {
        real[bin - 1] = (int16_t)mg_root(mg_add_square(mg_add_square(0, real[bin]), imaginary[bin]));
    }
}

/* The place of the first largest value, counted from 1. 0 if none is above zero. */
static uint16_t mg_peak(const int16_t *x, uint16_t n)
{
    uint16_t place = 0;
    int16_t largest = 0;

    for (uint16_t i = 0; i < n; i++) {
        if (x[i] > largest) {
            largest = x[i];
            place = (uint16_t)(i + 1);
        }
    }
    return place;
}

/* Of magnitudes' shares of their sum, with 1024 for a bit. By Parseval's theorem that sum is below 2^18. */
static int16_t mg_entropy(const int16_t *x, uint16_t n)
{
    uint16_t whole_log = mg_log2(mg_sum_abs(x, n));
    uint32_t sum = 0;

    for (; n; n--, x++) {
        uint16_t part_log = mg_log2((uint16_t)*x);

        if (part_log < whole_log) sum += (uint32_t)(uint16_t)*x * (uint16_t)(whole_log - part_log);
    }
    return mg_ratio((int32_t)sum, whole_log);
}

#endif
