/* The spread of a window of L places of which `empty` hold no sample, stretched to compare with a full one.
 * spread + sum^2 is L sum(x^2), and multiplying by `inverse`, 1 / L modulo 2^32, divides it exactly.
 * Fewer samples can vary more, but less than twice as much: half the result fits 32 bits. */
MG_INLINE uint32_t mg_short_spread(const uint32_t *totals, uint8_t empty, uint32_t inverse,
                                   const uint16_t *stretches_q7)
{
    uint32_t value;

    value = totals[1] * totals[1];
    MG_AFTER(value, totals);
    value = (value + totals[0]) * -inverse;
    MG_AFTER(value, totals);
    value *= empty;
    MG_AFTER(value, totals);
    value = (value + totals[0] + 128) >> 8;
    value *= mg_rom_u16(&stretches_q7[empty - 1]);
    return value >> 31 ? 0xffffffffu : value << 1;
}
