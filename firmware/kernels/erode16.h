/* On once the input has been on for more than `extra` samples. */
MG_INLINE uint8_t mg_erode16(uint16_t *lasted, uint8_t on, uint16_t extra)
{
    if (!on) *lasted = 0;
    else if (*lasted != extra) ++*lasted;
    else return 1;
    return 0;
}
