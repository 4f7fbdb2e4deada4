/* At most 3 * 2^30. */
MG_INLINE uint32_t mg_square_sum(int16_t x, int16_t y, int16_t z)
{
    return (uint32_t)((int32_t)x * x) + (uint32_t)((int32_t)y * y) + (uint32_t)((int32_t)z * z);
}
