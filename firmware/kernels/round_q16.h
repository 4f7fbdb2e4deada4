/* To the nearest whole number, halves upwards. The value must be below 2^31 - 2^15. */
MG_INLINE int16_t mg_round_q16(int32_t value_q16)
{
    return (int16_t)((value_q16 + 32768) >> 16);
}
