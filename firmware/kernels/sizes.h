/* sum(abs(x)). */
static uint32_t mg_sizes(const int16_t *x, uint16_t n)
{
    uint32_t sum = 0;

    for (; n; n--) sum += mg_abs(*x++);
    return sum;
}
