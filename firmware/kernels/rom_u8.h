MG_INLINE uint8_t mg_rom_u8(const uint8_t *address)
{
    return (uint8_t)MG_ROM_READ(pgm_read_byte, address);
}
