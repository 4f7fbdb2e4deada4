/* To an instance in flash. It stops once the sum reaches `bound`, because further terms can only add. */
MG_INLINE uint32_t mg_square_distance(const uint8_t *row, const uint8_t *instance, uint16_t width, uint32_t bound)
{
    uint32_t square = 0;

    do {
        /* Squaring modulo 2^16 is exact here, and keeps an AVR from calling a 32-bit multiplication. */
        unsigned apart = (unsigned)*row++ - mg_rom_u8(instance++);

        square += (uint16_t)(apart * apart);
    } while (square < bound && --width);
    return square;
}
