/* Of a sample and the two before it, which `recent` keeps. */
static int16_t mg_median_of_three(int16_t *recent, int16_t x, uint8_t started)
{
    int16_t older = started ? recent[0] : x, old = started ? recent[1] : x;
    int16_t low = older < old ? older : old, high = older < old ? old : older;

    recent[0] = old;
    recent[1] = x;
    return x < low ? low : x > high ? high : x;
}
