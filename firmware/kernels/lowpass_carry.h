/* half += gain (x / 2 - half); y = half + previous half; from half of the first sample.
 * half keeps 16 more fraction bits, or a small gain would leave it stuck. Its whole part has 15 bits. */
MG_INLINE void mg_lowpass_carry(int32_t *half_q16, const int16_t *in, int16_t *out, uint8_t count,
                                uint8_t started, uint8_t bits, uint16_t gain_q16)
{
    do {
        int16_t x = mg_halved(*in++, bits), previous;

        if (!started) *half_q16 = (int32_t)x * 65536;
        previous = (int16_t)(*half_q16 >> 16);
        *half_q16 += (int32_t)(int16_t)(x - previous) * gain_q16;
        *out++ = (int16_t)((int16_t)(*half_q16++ >> 16) + previous);
    } while (--count);
}
