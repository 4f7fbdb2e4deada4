/* x clamped to `bits` bits, sign included, and scaled to fill 15. */
MG_INLINE int16_t mg_halved(int16_t x, uint8_t bits)
{
    int16_t limit = (int16_t)((1u << (bits - 1)) - 1);

    if (bits == 16) return (int16_t)(x >> 1);
    if (x > limit) x = limit;
    if (x < -limit - 1) x = (int16_t)(-limit - 1);
    return (int16_t)(x * (1 << (15 - bits)));
}
