/* (value - low) * gain, held within 0 to 255. */
static uint8_t mg_scale_u8(int16_t value, int16_t low, uint16_t gain_q12)
{
    uint16_t above = (uint16_t)((uint16_t)value - (uint16_t)low);

    if (value < low) return 0;
#if MG_AVR_MUL
    {
        uint16_t upper;
        uint8_t second;

        /* The three upper bytes of the product. */
        __asm__("mul %B2, %B3\n movw %A0, r0\n mul %A2, %A3\n mov %1, r1\n"
                "mul %A2, %B3\n add %1, r0\n adc %A0, r1\n clr r1\n adc %B0, r1\n"
                "mul %B2, %A3\n add %1, r0\n adc %A0, r1\n clr r1\n adc %B0, r1"
                : "=&r"(upper), "=&r"(second) : "r"(above), "r"(gain_q12));
        return upper >= 16 ? 255 : (uint8_t)((uint8_t)((uint8_t)upper << 4) | second >> 4);
    }
#else
    {
        uint32_t scaled = (uint32_t)above * gain_q12 >> 12;

        return (uint8_t)(scaled > 255 ? 255 : scaled);
    }
#endif
}
