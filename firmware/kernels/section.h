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
