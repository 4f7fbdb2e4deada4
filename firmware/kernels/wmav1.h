/* The middle half, samples n / 4 to 3 n / 4 counted from 1, is added twice. */
static uint16_t mg_wmav1(const int16_t *x, uint16_t n)
{
    uint16_t before = (uint16_t)((n - 1u) >> 2), middle = (uint16_t)((3u * n >> 2) - before);

    return mg_nearest_quotient(mg_sizes(x, n) + mg_sizes(x + before, middle), (uint16_t)(2 * n));
}
