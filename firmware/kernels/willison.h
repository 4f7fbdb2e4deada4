static uint16_t mg_willison(const int16_t *x, uint16_t n, uint16_t threshold)
{
    uint16_t count = 0;

    for (; --n; x++) {
        if (mg_abs((int16_t)(x[1] - x[0])) > threshold) count++;
    }
    return count;
}
