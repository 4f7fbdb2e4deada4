#include "motion.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_MODES 600
#define FILTER_STEPS 16 /* in a period of the signal */

typedef struct {
    char name[24];
    double rate_hz, cutoff_hz, noise_mg;
    int order;
} mode_row_t;

static float (*rows)[6];
static long row_count;
static double signal_hz, clock_ratio;
static mode_row_t modes[MOST_MODES], mode;
static int mode_count;
static double filtered_until_s, level[6], slope[6];

static FILE *open_in(const char *folder, const char *name)
{
    char path[4096];

    snprintf(path, sizeof path, "%s/%s", folder, name);
    return fopen(path, "rb");
}

int motion_load(const char *folder, double rate_hz)
{
    FILE *signal = open_in(folder, "signal"), *table = open_in(folder, "modes");
    mode_row_t *row = modes;
    int loaded;

    if (!signal || !table) {
        return 0;
    }
    signal_hz = rate_hz;
    fseek(signal, 0, SEEK_END);
    row_count = ftell(signal) / (long)sizeof *rows;
    rewind(signal);
    rows = calloc((size_t)row_count, sizeof *rows);
    loaded = rows && row_count > 0 && fread(rows, sizeof *rows, (size_t)row_count, signal) == (size_t)row_count;
    loaded = loaded && fscanf(table, "%lf", &clock_ratio) == 1;
    while (row < modes + MOST_MODES &&
           fscanf(table, "%23s %lf %lf %d %lf", row->name, &row->rate_hz, &row->cutoff_hz, &row->order, &row->noise_mg) == 5) {
        row++;
    }
    mode_count = (int)(row - modes);
    fclose(signal);
    fclose(table);
    return loaded;
}

double motion_clock_ratio(void)
{
    return clock_ratio;
}

void motion_choose_mode(const char *name, double rate_hz)
{
    memset(&mode, 0, sizeof mode);
    for (int i = 0; i < mode_count; i++) {
        if (strcmp(modes[i].name, name) == 0 && fabs(modes[i].rate_hz - rate_hz) < 0.001) {
            mode = modes[i];
        }
    }
}

/* A cubic through the four nearest rows. */
static double signal_at(double time_s, int column)
{
    const double place = time_s * signal_hz + 1e-6, t = place - floor(place);
    double y[4];

    for (int i = 0; i < 4; i++) {
        y[i] = rows[((long)place + row_count + i - 1) % row_count][column];
    }
    return y[1] + t / 2 * (y[2] - y[0] + t * (2 * y[0] - 5 * y[1] + 4 * y[2] - y[3] + t * (3 * (y[1] - y[2]) + y[3] - y[0])));
}

/* A Butterworth filter of first or second order. */
const double *motion_filtered(double time_s, int is_first)
{
    const int steps = (int)ceil((time_s - filtered_until_s) * signal_hz * FILTER_STEPS);
    const double step_s = steps ? (time_s - filtered_until_s) / steps : 0, turn = 2 * M_PI * mode.cutoff_hz * step_s;

    for (int column = 0; column < 6; column++) {
        if (mode.cutoff_hz == 0 || is_first) {
            level[column] = signal_at(time_s, column);
            slope[column] = 0;
            continue;
        }
        for (int step = 0; step < steps; step++) {
            const double error = signal_at(filtered_until_s + (step + 0.5) * step_s, column) - level[column];

            slope[column] += turn * (error - M_SQRT2 * slope[column]);
            level[column] += mode.order == 1 ? error * (1 - exp(-turn)) : turn * slope[column];
        }
    }
    filtered_until_s = time_s;
    return level;
}

double motion_noise_mg(void)
{
    static unsigned short seed[3] = {1, 2, 3};

    return mode.noise_mg * sqrt(-2 * log(1 - erand48(seed))) * cos(2 * M_PI * erand48(seed));
}
