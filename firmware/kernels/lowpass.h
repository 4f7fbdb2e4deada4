/* half += gain (x / 2 - half), rounded; y = half + previous half; from half of the first sample.
 * half stays between the values of x / 2, which have 15 bits, so every sum and difference fits 16. */
MG_INLINE void mg_lowpass(int16_t *half, const int16_t *in, int16_t *out, uint8_t count, uint8_t started,
                          uint8_t bits, uint16_t gain_q16)
{
#if MG_AVR_MUL
    if (bits > 8) {
        register int16_t *to __asm__("r24") = out;
        register uint8_t scratch __asm__("r20") = started, left __asm__("r16") = count;

        __asm__ volatile(
            /* Y may be the frame pointer, so it is borrowed. r17 = 0 */
            "push r28\n push r29\n movw r28, r24\n"
            "bst r20, 0\n clr r17\n ldi r18, lo8(%[gain])\n ldi r19, hi8(%[gain])\n"
            /* r21:20 = x / 2 */
            "1: ld r20, X+\n ld r21, X+\n"
            ".if %[bits] == 16\n asr r21\n ror r20\n"
            ".else\n ldi r22, 1 << (%[bits] - 9)\n add r22, r21\n cpi r22, 1 << (%[bits] - 8)\n brlo 2f\n"
            "lsl r21\n sbc r20, r20\n ldi r21, (1 << (%[bits] - 9)) - 1\n eor r21, r20\n com r20\n"
            "2:\n .rept 15 - %[bits]\n lsl r20\n rol r21\n .endr\n .endif\n"
            /* r23:22 = previous half, r21:20 = the difference */
            "ld r22, Z\n ldd r23, Z+1\n brts 3f\n movw r22, r20\n 3: sub r20, r22\n sbc r21, r23\n"
            /* r25:24 = the product's upper half, rounded by the byte below, which gathers in r21 */
            "mulsu r21, r19\n movw r24, r0\n"
            "mulsu r21, r18\n mov r21, r0\n sbc r25, r17\n add r24, r1\n adc r25, r17\n"
            "mul r20, r19\n add r21, r0\n adc r24, r1\n adc r25, r17\n"
            "mul r20, r18\n add r21, r1\n adc r24, r17\n adc r25, r17\n"
            "lsl r21\n adc r24, r22\n adc r25, r23\n st Z+, r24\n st Z+, r25\n"
            "add r24, r22\n adc r25, r23\n st Y+, r24\n st Y+, r25\n"
            "dec r16\n brne 1b\n"
            "clr r1\n pop r29\n pop r28"
            : "+z"(half), "+x"(in), "+r"(to), "+r"(scratch), "+r"(left)
            : [bits] "n"(bits), [gain] "n"(gain_q16)
            : "r17", "r18", "r19", "r21", "r22", "r23", "memory");
        return;
    }
#endif
    do {
        int16_t x = mg_halved(*in++, bits), previous = started ? *half : x;

        *half = (int16_t)(previous + (((int32_t)(int16_t)(x - previous) * gain_q16 + 32768) >> 16));
        *out++ = (int16_t)(*half++ + previous);
    } while (--count);
}
