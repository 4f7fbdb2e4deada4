/* Adds (weight * value) >> 7 to each of `count` sums. The weights are in flash, and no sum leaves 16 bits. */
MG_INLINE void mg_weigh(int16_t *sum, const int8_t *weight, uint8_t count, uint8_t value)
{
#if MG_AVR_MUL
    uint8_t byte;

    /* fmulsu doubles the product, so its upper byte is the term, and leaves the sign in the carry. */
    __asm__ volatile("1: lpm %[byte], Z+\n fmulsu %[byte], %[value]\n sbc r0, r0\n"
                     "ld %[byte], X\n add %[byte], r1\n st X+, %[byte]\n"
                     "ld %[byte], X\n adc %[byte], r0\n st X+, %[byte]\n"
                     "dec %[count]\n brne 1b\n clr r1"
                     : [byte] "=&a"(byte), [count] "+&r"(count), "+x"(sum), "+z"(weight)
                     : [value] "a"(value) : "memory");
#else
    do {
        *sum = (int16_t)(*sum + ((int16_t)(mg_rom_i8(weight++) * value) >> 7));
        sum++;
    } while (--count);
#endif
}
