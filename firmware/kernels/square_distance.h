/* To an instance in flash. It stops once the sum reaches `bound`, because further terms can only add. */
MG_INLINE uint32_t mg_square_distance(const uint8_t *row, const uint8_t *instance, uint16_t width, uint32_t bound)
{
    const uint8_t *end = row + width;
    uint32_t square = 0;

    do {
        uint8_t a = *row++, b = mg_rom_u8(instance++), apart = (uint8_t)(a > b ? a - b : b - a);

        square += (uint16_t)((unsigned)apart * apart);
    } while (square < bound && row != end);
    return square;
}
