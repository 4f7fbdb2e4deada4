/* The result has 24 bits. */
MG_INLINE uint32_t mg_mul_u16_u8(uint16_t a, uint8_t b)
{
#if MG_AVR_MUL
    uint32_t product;

    __asm__("mul %A1, %2\n movw %A0, r0\n mul %B1, %2\n clr %C0\n clr %D0\n add %B0, r0\n adc %C0, r1\n clr r1"
            : "=&r"(product) : "r"(a), "r"(b));
    return product;
#else
    return (uint32_t)a * b;
#endif
}
