static int16_t mg_mean(const int16_t *x, uint16_t n)
{
    uint32_t sum = 0;

    for (uint16_t i = 0; i < n; i++) sum += (uint16_t)(x[i] + 16384);
    return (int16_t)((int16_t)mg_nearest_quotient(sum, n) - 16384);
}
