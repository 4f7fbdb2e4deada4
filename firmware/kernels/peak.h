/* The place of the first largest value, counted from 1. 0 if none is above zero. */
static uint16_t mg_peak(const int16_t *x, uint16_t n)
{
    uint16_t place = 0;
    int16_t largest = 0;

    for (uint16_t i = 0; i < n; i++) {
        if (x[i] > largest) {
            largest = x[i];
            place = (uint16_t)(i + 1);
        }
    }
    return place;
}
