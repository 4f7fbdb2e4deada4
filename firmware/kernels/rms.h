static uint16_t mg_rms(const int16_t *x, uint16_t n)
{
    return mg_exp2((int16_t)((int16_t)(uint16_t)(mg_squares_log(x, n) - mg_log2(n)) >> 1));
}
