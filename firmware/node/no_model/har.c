#include "har.h"

void har_init(har_state_t *state)
{
    *state = HAR_NONE;
}

uint8_t har_step(har_state_t *state, const int16_t sample[HAR_CHANNELS])
{
    (void)sample;
    return *state;
}

uint8_t har_flush(har_state_t *state)
{
    return *state;
}
