MG_INLINE int16_t mg_rom_i16(const int16_t *address)
{
    return (int16_t)MG_ROM_READ(pgm_read_word, address);
}
