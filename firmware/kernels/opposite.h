/* Whether one is above zero and the other below. */
MG_INLINE uint8_t mg_opposite(int16_t a, int16_t b)
{
    return a && b && (a ^ b) < 0;
}
