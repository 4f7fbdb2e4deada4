/* Reads streams (a uint32_t count, then samples) from standard input and writes their labels. */
#include <stdio.h>
#include <stdlib.h>

#include "har.h"

int main(void)
{
    uint32_t count;
    /* On the heap, so that the address sanitizer sees an access just outside either. */
    har_state_t *state = malloc(sizeof *state);
    int16_t *sample = malloc(HAR_CHANNELS * sizeof *sample);

    while (fread(&count, sizeof count, 1, stdin) == 1) {
        har_init(state);
        while (count--) {
            if (fread(sample, sizeof *sample, HAR_CHANNELS, stdin) != HAR_CHANNELS) return 2;
            putchar(har_step(state, sample));
        }
        for (long i = 0; i < HAR_DELAY; i++) putchar(har_flush(state));
    }
    free(sample);
    free(state);
    return 0;
}
