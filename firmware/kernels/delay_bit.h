/* Shifts a bit in. Returns the one from k shifts ago, where `tap` is 2^(k - 1). */
MG_INLINE uint8_t mg_delay_bit(uint8_t *bits, uint8_t on, uint8_t tap)
{
    uint8_t before = *bits;

    *bits = (uint8_t)(before << 1 | on);
    return (before & tap) != 0;
}
