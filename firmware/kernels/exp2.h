/* 2^(log_q10 / 1024) for up to 15 octaves, within 0.2% and half a count. */
static uint16_t mg_exp2(int16_t log_q10)
{
    uint8_t coarse = (uint8_t)(log_q10 >> 2), slope = (uint8_t)(160 + (mg_mul_u8(coarse, 36) >> 8));
    uint16_t mantissa = (uint16_t)((unsigned)log_q10 << 5 | 0x8000u);

    mantissa = (uint16_t)(mantissa - (mg_mul_u8(mg_arch(coarse), slope) >> 4));
    for (int8_t upper = (int8_t)(log_q10 >> 8); upper < 14 * 4; upper = (int8_t)(upper + 4)) mantissa >>= 1;
    return (uint16_t)((mantissa + 1u) >> 1);
}
