/* Between a knot and the next, which is less than 256 higher. Rounding up offsets the table's concavity. */
MG_INLINE uint16_t mg_half_root(const uint16_t *knot, uint8_t fraction)
{
    uint16_t low = mg_rom_u16(knot);
    uint8_t rise = (uint8_t)(mg_rom_u16(knot + 1) - low);

    return (uint16_t)(low + (uint8_t)(((unsigned)rise * fraction + 255u) >> 8));
}
