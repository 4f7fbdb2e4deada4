MG_INLINE uint16_t mg_rom_u16(const uint16_t *address)
{
    return (uint16_t)MG_ROM_READ(pgm_read_word, address);
}
