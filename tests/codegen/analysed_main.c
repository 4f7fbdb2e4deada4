/* For Frama-C's value analysis: any samples, with flushes anywhere. Without STEPS, for any length of time. */
#include "har.h"

volatile int16_t anything;

static void any_call(har_state_t *state)
{
    int16_t sample[HAR_CHANNELS];

    for (int i = 0; i < HAR_CHANNELS; i++) sample[i] = anything;
    if (anything) har_step(state, sample);
    else har_flush(state);
}

int main(void)
{
    har_state_t state;

    har_init(&state);
#ifdef STEPS
    /*@ loop unroll STEPS; */
    for (int step = 0; step < STEPS; step++) any_call(&state);
#else
    while (anything) any_call(&state);
#endif
    return 0;
}
