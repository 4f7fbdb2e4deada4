/* x clamped to `bits` bits, sign included, and scaled to fill 15. */
MG_INLINE int16_t mg_halved(int16_t x, uint8_t bits)
{
    if (bits == 16) return (int16_t)(x >> 1);
    return (int16_t)(mg_clamp(x, (int16_t)((1u << (bits - 1)) - 1)) * (1 << (15 - bits)));
}
