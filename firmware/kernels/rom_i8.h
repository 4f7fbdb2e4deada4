MG_INLINE int8_t mg_rom_i8(const int8_t *address)
{
    return (int8_t)MG_ROM_READ(pgm_read_byte, address);
}
