/* Changes between rising and falling. A level stretch between the two counts only if `across_level`. */
static uint16_t mg_turns(const int16_t *x, uint16_t n, uint8_t across_level)
{
    uint16_t count = 0;
    int16_t before = 0;

    for (; --n; x++) {
        int16_t step = (int16_t)(x[1] - x[0]);

        if (mg_opposite(before, step)) count++;
        if (step || !across_level) before = step;
    }
    return count;
}
