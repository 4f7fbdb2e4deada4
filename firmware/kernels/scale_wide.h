/* value * gain_q16 / 2^16, to the nearest, from two products of 16 bits. */
static int32_t mg_scale_wide(int32_t value, uint16_t gain_q16)
{
    uint32_t lower = (uint32_t)(uint16_t)value * gain_q16 + 32768u;

    return (int32_t)(int16_t)(value >> 16) * (int32_t)gain_q16 + (int32_t)(lower >> 16);
}
