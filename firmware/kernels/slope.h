/* Half the least-squares line's rise: 3 sum(t x) / (n (n + 1)), for t = 1 - n, 3 - n, ... n - 1.
 * The sum is below n^2 2^13, so a window above 512 samples drops two bits. */
static int16_t mg_slope(const int16_t *x, uint16_t n)
{
    uint8_t shift = n > 512 ? 2 : 0;
    int32_t moment = 0;

    for (int16_t t = (int16_t)(1 - (int16_t)n); t < (int16_t)n; t = (int16_t)(t + 2)) moment += (int32_t)t * *x++ >> shift;
    return mg_ratio(moment, (uint16_t)(mg_log2((uint32_t)n * (n + 1u)) - 1623u - shift * 1024u));
}
