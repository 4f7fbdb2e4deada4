/* sum + x^2, modulo 2^32. */
MG_INLINE uint32_t mg_add_square(uint32_t sum, int16_t x)
{
#if MG_AVR_MUL
    /* fmulsu doubles the cross product, and leaves its sign in the carry. */
    __asm__("mul %A1, %A1\n add %A0, r0\n adc %B0, r1\n clr r1\n adc %C0, r1\n adc %D0, r1\n"
            "muls %B1, %B1\n add %C0, r0\n adc %D0, r1\n"
            "fmulsu %B1, %A1\n sbci %D0, 0\n add %B0, r0\n adc %C0, r1\n clr r1\n adc %D0, r1"
            : "+&d"(sum) : "a"(x));
    return sum;
#else
    return sum + (uint32_t)((int32_t)x * x);
#endif
}
