/* To the nearest whole number, halves upwards. */
static uint16_t mg_nearest_quotient(uint32_t value, uint16_t divisor)
{
    return mg_quotient(value + (divisor >> 1), divisor);
}
