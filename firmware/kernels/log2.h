/* 1024 log2(value), within 3.1 counts. 0 counts as 1. */
static MG_APART uint16_t mg_log2(uint32_t value)
{
    uint8_t octave = 31, coarse, slope, gap;
    uint16_t fraction;

    if (!value) return 0;
    while (!(uint8_t)(value >> 24)) {
        value <<= 8;
        octave = (uint8_t)(octave - 8);
        MG_PIN(value);
    }
    while (!(value & 0x80000000UL)) {
        value <<= 1;
        octave--;
        MG_PIN(value);
    }
    fraction = (uint16_t)((uint16_t)(value >> 16) << 1);
    MG_PIN(fraction);
    coarse = (uint8_t)(fraction >> 8);
    slope = (uint8_t)(111 - (mg_mul_u8(coarse, 45) >> 8));
    gap = (uint8_t)((mg_mul_u8(mg_arch(coarse), slope) + 255u) >> 8);
    return (uint16_t)(((unsigned)octave << 10) + (fraction >> 6) + gap);
}
