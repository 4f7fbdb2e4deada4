/* (value - low) * gain, held within 0 to 255. An 8-bit chip shifts by nibbles without a loop. */
static uint8_t mg_scale_u8(int16_t value, int16_t low, uint16_t gain_q12)
{
    uint32_t scaled_q12;

    if (value < low) return 0;
    scaled_q12 = (uint32_t)(uint16_t)((uint16_t)value - (uint16_t)low) * gain_q12;
    if ((uint16_t)(scaled_q12 >> 16) >= 16) return 255;
    return (uint8_t)((uint8_t)((uint8_t)(scaled_q12 >> 16) << 4) | (uint8_t)((uint16_t)scaled_q12 >> 12));
}
