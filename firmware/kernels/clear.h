MG_INLINE void mg_clear(void *start, const void *end)
{
    uint8_t *byte = (uint8_t *)start;
#if MG_AVR_MUL
    uint16_t count = (uint16_t)((const uint8_t *)end - byte);

    /* avr-gcc would copy the pointer in and out on each turn. */
    __asm__ volatile("1: st %a0+, r1\n sbiw %1, 1\n brne 1b" : "+z"(byte), "+w"(count) : : "memory");
#else

    do *byte++ = 0; while (byte != (const uint8_t *)end);
#endif
}
