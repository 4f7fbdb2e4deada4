/* The motion that the emulated chip measures: a recording, played over and over through the filter of its mode. */
#ifndef MOTION_H
#define MOTION_H

/* sensor.h describes the folder. Returns 0 on failure. */
int motion_load(const char *folder, double rate_hz);

/* The ratio of the chip's clock to its nominal rate. */
double motion_clock_ratio(void);

/* A mode that the folder does not list has no filter and no noise. */
void motion_choose_mode(const char *name, double rate_hz);

/* Acceleration in mg, then rotation in degrees a second. The filter starts afresh at the first sample. */
const double *motion_filtered(double time_s, int is_first);

/* A random draw of the mode's noise. */
double motion_noise_mg(void);

#endif
