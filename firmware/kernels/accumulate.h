/* Adds a * b to a wide sum, modulo 2^32. */
static MG_APART void mg_accumulate(int16_t *sum, int16_t a, int16_t b)
{
#if MG_AVR_MUL
    uint32_t total;

    MG_BASE(sum);
    total = mg_wide(sum);
    /* mulsu leaves the sign of its product in the carry. */
    __asm__("mul %A1, %A2\n add %A0, r0\n adc %B0, r1\n clr r1\n adc %C0, r1\n adc %D0, r1\n"
            "muls %B1, %B2\n add %C0, r0\n adc %D0, r1\n"
            "mulsu %B1, %A2\n sbci %D0, 0\n add %B0, r0\n adc %C0, r1\n clr r1\n adc %D0, r1\n"
            "mulsu %B2, %A1\n sbci %D0, 0\n add %B0, r0\n adc %C0, r1\n clr r1\n adc %D0, r1"
            : "+&d"(total) : "a"(a), "a"(b));
    mg_set_wide(sum, total);
#else
    mg_add_wide(sum, (uint32_t)((int32_t)a * b));
#endif
}
