MG_INLINE uint16_t mg_mul_u8(uint8_t a, uint8_t b)
{
#if MG_AVR_MUL
    uint16_t product;

    __asm__("mul %1, %2\n movw %A0, r0\n clr r1" : "=r"(product) : "r"(a), "r"(b));
    return product;
#else
    return (uint16_t)((unsigned)a * b);
#endif
}
