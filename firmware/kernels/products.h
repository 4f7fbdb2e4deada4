/* sum(centred a * centred b) / 256. A variance is below 2^28, so this is below 2^30. */
static int32_t mg_products(const mg_window_t *a, const mg_window_t *b)
{
    int32_t sum = 0;

    for (uint16_t i = 0; i < a->n; i++) sum += (int32_t)mg_centred(a, i) * mg_centred(b, i) >> 8;
    return sum;
}
