/* For values above -32768. */
MG_INLINE uint16_t mg_abs(int16_t value)
{
    return (uint16_t)(value < 0 ? -value : value);
}
