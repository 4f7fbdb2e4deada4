/* Slides a window of L = 2 h + 1 norms on by one: `norm` replaces the one at `oldest`, and 0 is no sample.
 * totals[1] is their sum, below 2^18. totals[0], which is returned, is their spread: L sum(x^2) - sum(x)^2.
 * It changes by 2 (old - norm) (the sum of those that stay - h (norm + old)). The bound on the norms keeps
 * the spread within 32 bits, so the update may wrap on the way. */
MG_INLINE uint32_t mg_slide(uint32_t *totals, uint16_t *oldest, uint16_t norm, uint8_t h)
{
#if MG_AVR_MUL
    register uint16_t given __asm__("r22") = norm;
    register uint32_t spread __asm__("r22");

    __asm__ volatile(
        /* r19:18 = old */
        "ld r18, X+\n ld r19, X\n st X, r23\n st -X, r22\n"
        /* r26:21:20 = the sum of those that stay */
        "ldd r20, Z+4\n ldd r21, Z+5\n ldd r26, Z+6\n sub r20, r18\n sbc r21, r19\n sbci r26, 0\n"
        "movw r24, r20\n clr r27\n add r24, r22\n adc r25, r23\n adc r27, r26\n"
        "std Z+4, r24\n std Z+5, r25\n std Z+6, r27\n"
        /* r19:18 and r26:21:20 = the two factors */
        "movw r24, r22\n add r24, r18\n adc r25, r19\n sub r18, r22\n sbc r19, r23\n lsl r18\n rol r19\n"
        "ldi r27, %[h]\n mul r24, r27\n sub r20, r0\n sbc r21, r1\n sbci r26, 0\n"
        "mul r25, r27\n sub r21, r0\n sbc r26, r1\n"
        /* r25:22 = spread + their product, r27 = 0 */
        "ld r22, Z\n ldd r23, Z+1\n ldd r24, Z+2\n ldd r25, Z+3\n clr r27\n"
        "mul r18, r20\n add r22, r0\n adc r23, r1\n adc r24, r27\n adc r25, r27\n"
        "mul r18, r21\n add r23, r0\n adc r24, r1\n adc r25, r27\n"
        "mulsu r19, r20\n sbc r25, r27\n add r23, r0\n adc r24, r1\n adc r25, r27\n"
        "mulsu r19, r21\n add r24, r0\n adc r25, r1\n"
        "mul r18, r26\n add r24, r0\n adc r25, r1\n sbrc r26, 7\n sub r25, r18\n"
        "mul r19, r26\n add r25, r0\n clr r1\n"
        "st Z, r22\n std Z+1, r23\n std Z+2, r24\n std Z+3, r25"
        : "=r"(spread), "+x"(oldest)
        : "z"(totals), "r"(given), [h] "n"(h)
        : "r18", "r19", "r20", "r21", "memory");
    return spread;
#else
    uint16_t old = *oldest;
    uint32_t staying = totals[1] - old;

    *oldest = norm;
    totals[1] = staying + norm;
    return totals[0] += 2 * ((uint32_t)old - norm) * (staying - (uint32_t)(uint16_t)(norm + old) * h);
#endif
}
