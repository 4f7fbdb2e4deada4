/* value * gain_q8 >> 8. */
MG_INLINE uint16_t mg_scale_q8(uint16_t value, uint8_t gain_q8)
{
#if MG_AVR_MUL
    uint16_t high;

    __asm__("mul %B1, %2\n movw %A0, r0\n mul %A1, %2\n add %A0, r1\n clr r1\n adc %B0, r1"
            : "=&r"(high) : "r"(value), "r"(gain_q8));
    return high;
#else
    return (uint16_t)((uint32_t)value * gain_q8 >> 8);
#endif
}
