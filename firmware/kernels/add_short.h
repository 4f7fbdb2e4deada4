/* Adds to a wide sum, modulo 2^32. Its upper half is seldom touched. */
MG_INLINE void mg_add_short(int16_t *cells, uint16_t term)
{
    uint16_t low = (uint16_t)((uint16_t)cells[0] + term);

    cells[0] = (int16_t)low;
    MG_PIN(low);
    if (low < term) cells[1] = (int16_t)(uint16_t)((uint16_t)cells[1] + 1);
}
