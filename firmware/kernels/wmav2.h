/* The weights, times n, average 3 n / 4: a quarter of their products stays below 2^32. */
static uint16_t mg_wmav2(const int16_t *x, uint16_t n)
{
    uint32_t sum = 0;

    for (uint16_t before = 1, after = (uint16_t)(n - 1); after; before++, after--) {
        uint16_t weight = (uint16_t)(4 * (before < after ? before : after));

        sum += (uint32_t)mg_abs(*x++) * (weight < n ? weight : n) >> 2;
    }
    return mg_exp2((int16_t)(uint16_t)(mg_log2(sum) + 2 * 1024u - 2u * mg_log2(n)));
}
