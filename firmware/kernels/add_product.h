/* sum + a * b, modulo 2^32. b is the two's complement of a number of 24 bits. */
MG_INLINE uint32_t mg_add_product(uint32_t sum, int16_t a, uint32_t b)
{
#if MG_AVR_MUL
    /* Multiplies the bytes as unsigned, and then corrects for each negative factor. */
    __asm__("mul %A1, %A2\n add %A0, r0\n adc %B0, r1\n clr r1\n adc %C0, r1\n adc %D0, r1\n"
            "mul %A1, %B2\n add %B0, r0\n adc %C0, r1\n clr r1\n adc %D0, r1\n"
            "mul %B1, %A2\n add %B0, r0\n adc %C0, r1\n clr r1\n adc %D0, r1\n"
            "mul %B1, %B2\n add %C0, r0\n adc %D0, r1\n"
            "mul %A1, %C2\n add %C0, r0\n adc %D0, r1\n"
            "mul %B1, %C2\n add %D0, r0\n clr r1\n"
            "sbrc %C2, 7\n sub %D0, %A1\n"
            "tst %B1\n brpl 1f\n sub %C0, %A2\n sbc %D0, %B2\n1:"
            : "+&r"(sum) : "r"(a), "r"((__uint24)b));
    return sum;
#else
    return sum + (uint32_t)a * b;
#endif
}
