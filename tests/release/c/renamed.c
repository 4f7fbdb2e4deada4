/* The self-test of a model that was generated with --name gait. */
#include "gait_selftest.h"
#include "common.h"

uint8_t gait_selftest(gait_state_t *state);

#if GAIT_SELFTEST_CALLS < 1
#error "GAIT_SELFTEST_CALLS is missing"
#endif

int main(void)
{
    gait_state_t state;
    int16_t sample[GAIT_CHANNELS];

    printf("self-test %d\n", gait_selftest(&state));
    while (read_sample(sample, GAIT_CHANNELS)) print_change(gait_step(&state, sample));
    return 0;
}
