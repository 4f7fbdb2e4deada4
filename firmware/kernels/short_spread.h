/* The spread of a window of `length` places that holds only n samples, stretched to compare with a full one.
 * spread + sum^2 is length * sum(x^2), which `inverse`, 1 / length modulo 2^32, divides exactly.
 * Fewer samples can vary more, but less than twice as much: half the result fits 32 bits. */
MG_INLINE uint32_t mg_short_spread(const uint32_t *totals, uint8_t n, uint8_t length, uint32_t inverse,
                                   const uint16_t *stretches_q7)
{
#if MG_AVR_MUL
    register uint32_t result __asm__("r22");

    /* Few steps come here, so libgcc multiplies: r21:18 by r25:22 or by r27:26, into r25:22. It keeps Z. */
    __asm__("ldd r22, Z+4\n ldd r23, Z+5\n ldd r24, Z+6\n clr r25\n movw r18, r22\n movw r20, r24\n"
            "%~call __mulsi3\n"
            "ld r18, Z\n ldd r19, Z+1\n ldd r20, Z+2\n ldd r21, Z+3\n"
            "add r18, r22\n adc r19, r23\n adc r20, r24\n adc r21, r25\n"
            "ldi r22, lo8(%[factor])\n ldi r23, hi8(%[factor])\n ldi r24, hlo8(%[factor])\n ldi r25, hhi8(%[factor])\n"
            "%~call __mulsi3\n"
            "movw r18, r22\n movw r20, r24\n ldi r26, %[length]\n sub r26, %[n]\n clr r27\n"
            "%~call __muluhisi3\n"
            /* r21:18 = (spread + that + 128) >> 8 */
            "ld r0, Z\n ldd r18, Z+1\n ldd r19, Z+2\n ldd r20, Z+3\n clr r21\n"
            "add r22, r0\n adc r18, r23\n adc r19, r24\n adc r20, r25\n"
            "lsl r22\n adc r18, r1\n adc r19, r1\n adc r20, r1\n"
            "mov r30, %[n]\n clr r31\n lsl r30\n .if %[length] > 128\n rol r31\n .endif\n"
            "subi r30, lo8(-(%[table]))\n sbci r31, hi8(-(%[table]))\n lpm r26, Z+\n lpm r27, Z\n"
            "%~call __muluhisi3\n"
            "lsl r22\n rol r23\n rol r24\n rol r25\n brcc 1f\n ldi r22, 255\n ldi r23, 255\n movw r24, r22\n 1:"
            : "=&r"(result), "+z"(totals)
            : [n] "r"(n), [length] "n"((int)length), [factor] "n"(-inverse), [table] "i"(stretches_q7)
            : "r18", "r19", "r20", "r21", "r26", "r27", "memory");
    return result;
#else
    uint32_t squares = (totals[0] + totals[1] * totals[1]) * inverse;
    uint32_t half = ((totals[0] - squares * (uint8_t)(length - n) + 128) >> 8) * mg_rom_u16(&stretches_q7[n]);

    return half >> 31 ? 0xffffffffu : half << 1;
#endif
}
