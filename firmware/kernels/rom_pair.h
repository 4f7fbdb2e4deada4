/* Two neighbours in a table. */
MG_INLINE void mg_rom_pair(const uint16_t *address, uint16_t *first, uint16_t *second)
{
#if MG_AVR_MUL
    __asm__("lpm %A0, Z+\n lpm %B0, Z+\n lpm %A1, Z+\n lpm %B1, Z" : "=&r"(*first), "=&r"(*second), "+z"(address));
#else
    *first = mg_rom_u16(address);
    *second = mg_rom_u16(address + 1);
#endif
}
