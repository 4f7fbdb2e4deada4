/* Shifts in `on`, which is 0 or 1. Returns the bit from `delay` shifts ago, which is 1 to 8. */
MG_INLINE uint8_t mg_delay_bit(uint8_t *bits, uint8_t on, uint8_t delay)
{
    uint8_t before = *bits, tap = (uint8_t)(1u << (delay - 1));

    *bits = (uint8_t)(before << 1 | on);
    return (before & tap) != 0;
}
