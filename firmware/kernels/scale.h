/* (value * gain_q16 + bias * 256) >> 16. A bias of 128 rounds to the nearest, and 0 rounds down. */
MG_INLINE int16_t mg_scale(int16_t value, uint16_t gain_q16, uint8_t bias)
{
#if MG_AVR_MUL
    int16_t high;

    /* Byte 1 of the sum gathers in `bias`. */
    __asm__("mulsu %B2, %B3\n movw %A0, r0\n"
            "mul %A2, %A3\n add %1, r1\n clr r1\n adc %A0, r1\n adc %B0, r1\n"
            "mul %A2, %B3\n add %1, r0\n adc %A0, r1\n clr r1\n adc %B0, r1\n"
            "mulsu %B2, %A3\n sbci %B0, 0\n add %1, r0\n adc %A0, r1\n clr r1\n adc %B0, r1"
            : "=&d"(high), "+&r"(bias) : "a"(value), "a"(gain_q16));
    return high;
#else
    return (int16_t)(((int32_t)value * (int32_t)gain_q16 + (int32_t)bias * 256) >> 16);
#endif
}
