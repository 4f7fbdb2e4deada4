/* On while the input is, and for `extra` samples more. */
MG_INLINE uint8_t mg_dilate16(uint16_t *left, uint8_t on, uint16_t extra)
{
    if (on) *left = extra;
    else if (*left) --*left;
    else return 0;
    return 1;
}
