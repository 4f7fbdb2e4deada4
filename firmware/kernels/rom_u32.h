MG_INLINE uint32_t mg_rom_u32(const uint32_t *address)
{
    return (uint32_t)MG_ROM_READ(pgm_read_dword, address);
}
