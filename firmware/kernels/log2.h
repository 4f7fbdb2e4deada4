/* 1024 log2(value), within 3.1 counts. 0 counts as 1. */
static MG_APART uint16_t mg_log2(uint32_t value)
{
    uint8_t upper = 31 * 4, coarse, slope;

    if (!value) return 0;
    for (; !(value >> 24); value <<= 8) upper = (uint8_t)(upper - 8 * 4);
    for (; !(value & 0x80000000UL); value <<= 1) upper = (uint8_t)(upper - 4);
    value <<= 1;
    coarse = (uint8_t)(value >> 24);
    slope = (uint8_t)(111 - (mg_mul_u8(coarse, 45) >> 8));
    return (uint16_t)(((unsigned)upper << 8) + ((uint16_t)(value >> 16) >> 6) +
                      ((mg_mul_u8(mg_arch(coarse), slope) + 255u) >> 8));
}
