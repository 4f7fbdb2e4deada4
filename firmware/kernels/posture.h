/* 2^29 / sqrt(k 2^24) for the knots k = 16 to 64. */
static const uint16_t mg_inverse_roots[49] MG_ROM = {
    32768, 31790, 30894, 30070, 29309, 28602, 27945, 27330, 26755, 26214, 25705, 25225, 24770,
    24339, 23930, 23541, 23170, 22817, 22479, 22155, 21845, 21548, 21263, 20988, 20724, 20470,
    20225, 19988, 19760, 19539, 19326, 19119, 18919, 18725, 18536, 18354, 18176, 18004, 17837,
    17674, 17515, 17361, 17211, 17064, 16921, 16782, 16646, 16514, 16384
};

/* Divides each of `count` components in `along` by the length of xyz, with 8192 for 1. Returns that length
 * over 2^norm_shift, from 1 to norm_cap; a cap of 0 says that it is not wanted. */
MG_INLINE uint16_t mg_posture(const int16_t *xyz, int16_t *along, uint8_t count, uint8_t norm_shift,
                              uint16_t norm_cap)
{
    uint32_t square = 0; /* at most 3 * 2^30 */
    uint16_t at_knot, inverse, norm;
    uint8_t shift = (uint8_t)(norm_shift - 1), knot, fraction, slope, i;

#if MG_AVR_MUL
    if (count <= 1) {
        register int16_t component __asm__("r22") = count ? *along : 0;
        register int16_t p __asm__("r24");

        __asm__(
            /* r27:24 = square, r18 = 0. fmulsu doubles the cross product and leaves its sign in the carry. */
            "clr r18\n clr r24\n clr r25\n movw r26, r24\n ldi r19, 3\n"
            "1: ld r20, Z+\n ld r21, Z+\n"
            "mul r20, r20\n add r24, r0\n adc r25, r1\n adc r26, r18\n adc r27, r18\n"
            "muls r21, r21\n add r26, r0\n adc r27, r1\n"
            "fmulsu r21, r20\n sbc r27, r18\n add r25, r0\n adc r26, r1\n adc r27, r18\n"
            "dec r19\n brne 1b\n"
            /* Normalise, counting the doublings in r19. Only 0 takes more than 14. r27 = knot, r26 = fraction */
            "cpi r27, 64\n brlo 2f\n"
            "lsr r27\n ror r26\n lsr r27\n ror r26\n asr r23\n ror r22\n dec r19\n"
            "2: cpi r27, 16\n brsh 3f\n"
            ".rept 2\n lsl r24\n rol r25\n rol r26\n rol r27\n .endr\n lsl r22\n rol r23\n"
            "inc r19\n sbrs r19, 4\n rjmp 2b\n ldi r27, 16\n"
            /* r25:24 = at_knot, r21:20 = inverse */
            "3: lsl r27\n ldi r30, lo8(%[table] - 32)\n ldi r31, hi8(%[table] - 32)\n add r30, r27\n adc r31, r18\n"
            "lpm r24, Z+\n lpm r25, Z+\n lpm r0, Z+\n lpm r1, Z\n"
            "movw r30, r24\n sub r30, r0\n sbc r31, r1\n movw r20, r24\n"
            "mul r31, r26\n sub r20, r0\n sbc r21, r1\n mul r30, r26\n sub r20, r1\n sbc r21, r18\n"
            /* r31:30 = norm */
            ".if %[cap]\n"
            "lsl r27\n mul r25, r27\n movw r30, r0\n mul r24, r27\n sec\n adc r30, r1\n adc r31, r18\n"
            "add r24, r20\n adc r25, r21\n mul r25, r26\n add r30, r1\n adc r31, r18\n"
            "subi r19, 1 - %[shift]\n breq 5f\n 4: lsr r31\n ror r30\n dec r19\n brne 4b\n"
            "5: ldi r25, hi8(%[cap])\n cpi r30, lo8(%[cap])\n cpc r31, r25\n brlo 6f\n"
            "ldi r30, lo8(%[cap])\n mov r31, r25\n"
            "6: sbiw r30, 0\n brne 7f\n inc r30\n 7:\n"
            ".endif\n"
            /* r25:24 = p; the product's byte 1 gathers in r26 */
            ".if %[count]\n"
            "mulsu r23, r21\n movw r24, r0\n mul r22, r20\n mov r26, r1\n"
            "mul r22, r21\n add r26, r0\n adc r24, r1\n adc r25, r18\n"
            "mulsu r23, r20\n sbc r25, r18\n add r26, r0\n adc r24, r1\n adc r25, r18\n"
            ".endif\n"
            "clr r1"
            : "=z"(norm), "=&r"(p), "+r"(component)
            : "0"(xyz), "m"(*(const int16_t(*)[3])xyz), [table] "i"(mg_inverse_roots), [count] "n"(count),
              [shift] "n"(norm_shift), [cap] "n"(norm_cap)
            : "r18", "r19", "r20", "r21", "r26", "r27");
        if (count) *along = p;
        return norm;
    }
#endif
    for (i = 0; i < 3; i++) square = mg_add_square(square, xyz[i]);

    /* Normalise: scale the square by fours into 2^28 to 2^30, and so the vector by twos to below 2^15. */
    if (!square) square = 1;
    if (square >= 0x40000000u) {
        square >>= 2;
        for (i = 0; i < count; i++) along[i] = (int16_t)(along[i] >> 1);
        shift--;
    }
    while (square < 0x10000000u) { /* so each component is below 2^14, and can be doubled */
        square <<= 2;
        for (i = 0; i < count; i++) along[i] = (int16_t)(along[i] * 2);
        shift++;
    }
    knot = (uint8_t)(square >> 24);
    fraction = (uint8_t)(square >> 16);

    at_knot = mg_rom_u16(&mg_inverse_roots[knot - 16]);
    inverse = (uint16_t)(at_knot - mg_rom_u16(&mg_inverse_roots[knot - 15]));
    inverse = (uint16_t)(at_knot - (mg_mul_u16_u8(inverse, fraction) >> 8));
    for (i = 0; i < count; i++) along[i] = mg_scale(along[i], inverse, 0);

    /* Half the root: k / sqrt(k) at the knot, and from there the inverse root is the slope. */
    slope = (uint8_t)((uint16_t)(at_knot + inverse) >> 8);
    norm = (uint16_t)((mg_mul_u16_u8(at_knot, (uint8_t)(4 * knot)) >> 8) + (mg_mul_u8(slope, fraction) >> 8) + 1u);
    for (; shift; shift--) norm >>= 1;
    return norm > norm_cap ? norm_cap : norm ? norm : 1u;
}
