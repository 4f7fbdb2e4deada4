/* value * gain_q8 >> 8, or all ones from about 2^31. */
MG_INLINE uint32_t mg_stretch(uint32_t value, uint16_t gain_q8)
{
    uint16_t high = (uint16_t)(value >> 16), low = (uint16_t)value;

    MG_PIN(high);
    MG_PIN(low);
    value = (uint32_t)high * gain_q8;
    if (value & 0xff800000u) return UINT32_MAX;
    return (value << 8) + ((uint32_t)low * gain_q8 >> 8);
}
