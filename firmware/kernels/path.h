/* The sum of the steps' sizes. */
static uint32_t mg_path(const int16_t *x, uint16_t n)
{
    uint32_t sum = 0;

    for (; --n; x++) sum += mg_abs((int16_t)(x[1] - x[0]));
    return sum;
}
