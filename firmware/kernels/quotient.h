/* Long division, for a divisor below 2^15 and a result below 2^16. Rounds down. */
static MG_APART uint16_t mg_quotient(uint32_t value, uint16_t divisor)
{
    uint32_t step = ((uint32_t)divisor << 16) - 1;

    for (uint8_t left = 16; left; left--) {
        value <<= 1;
        if (value > step) value -= step;
    }
    return (uint16_t)value;
}
