/* Between a knot and the next, which is lower. Two 8-bit products take the place of a 32-bit one. */
MG_INLINE uint16_t mg_inverse_root(const uint16_t *knot, uint8_t fraction)
{
    uint16_t high = mg_rom_u16(knot), fall = (uint16_t)(high - mg_rom_u16(knot + 1));

    return (uint16_t)(high - (unsigned)(uint8_t)(fall >> 8) * fraction - ((unsigned)(uint8_t)fall * fraction >> 8));
}
