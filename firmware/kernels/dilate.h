/* On while the input is, and for `extra` samples more. */
MG_INLINE uint8_t mg_dilate(uint8_t *left, uint8_t on, uint8_t extra)
{
    if (on) *left = extra;
    else if (*left) --*left;
    else return 0;
    return 1;
}
