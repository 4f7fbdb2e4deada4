/* For axes of up to 15 bits. */
static inline uint16_t mg_absolute_sum(int16_t x, int16_t y, int16_t z)
{
    return (uint16_t)(mg_abs(x) + mg_abs(y) + mg_abs(z));
}
