/* Of magnitudes' shares of their sum, with 1024 for a bit. By Parseval's theorem that sum is below 2^18. */
static int16_t mg_entropy(const int16_t *x, uint16_t n)
{
    uint16_t whole_log = mg_log2(mg_sizes(x, n));
    uint32_t sum = 0;

    for (; n; n--, x++) {
        uint16_t part_log = mg_log2((uint16_t)*x);

        if (part_log < whole_log) sum += (uint32_t)(uint16_t)*x * (uint16_t)(whole_log - part_log);
    }
    return mg_ratio((int32_t)sum, whole_log);
}
