static uint16_t mg_zero_crossings(const int16_t *x, uint16_t n)
{
    uint16_t count = 0;

    for (; --n; x++) {
        if (mg_opposite(x[0], x[1])) count++;
    }
    return count;
}
