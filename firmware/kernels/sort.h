/* A sorted copy, by Shell's method: it needs no recursion and no more memory. */
static void mg_sort(int16_t *sorted, const int16_t *x, uint16_t n)
{
    for (uint16_t i = 0; i < n; i++) sorted[i] = x[i];
    for (uint16_t gap = (uint16_t)(n >> 2 | 1);; gap = (uint16_t)(gap >> 2 | 1)) {
        for (uint16_t i = gap; i < n; i++) {
            int16_t value = sorted[i];
            uint16_t place = i;

            for (; place >= gap && sorted[place - gap] > value; place = (uint16_t)(place - gap)) {
                sorted[place] = sorted[place - gap];
            }
            sorted[place] = value;
        }
        if (gap == 1) return;
    }
}
