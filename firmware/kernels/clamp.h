/* Into -limit - 1 to limit, where limit + 1 is a power of two below 2^15. */
MG_INLINE int16_t mg_clamp(int16_t x, int16_t limit)
{
#if MG_AVR_MUL
    /* One test of the upper byte settles the usual case. */
    if (limit >= 255) {
        if ((uint8_t)((x >> 8) + (limit + 1) / 256) >= (limit + 1) / 128) x = x < 0 ? -limit - 1 : limit;
        return x;
    }
#endif
    if (x > limit) return limit;
    return x < -limit - 1 ? (int16_t)(-limit - 1) : x;
}
