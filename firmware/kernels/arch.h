/* 1024 f (1 - f), for f in Q8: the shape of the gap between a logarithm and its chord. */
MG_INLINE uint8_t mg_arch(uint8_t f_q8)
{
    return (uint8_t)((uint16_t)(mg_mul_u8(f_q8, (uint8_t)~f_q8) << 2) >> 8);
}
