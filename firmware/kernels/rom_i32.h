MG_INLINE int32_t mg_rom_i32(const int32_t *address)
{
    return (int32_t)MG_ROM_READ(pgm_read_dword, address);
}
