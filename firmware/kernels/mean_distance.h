/* DD: the mean of k distances, in Q3. `share_q16` is 2^16 / k, rounded down. */
static uint16_t mg_mean_distance(const mg_neighbour_t *found, uint8_t k, uint32_t share_q16)
{
    uint32_t sum_q3 = 0;

    do {
        uint32_t square_q6 = found++->square << 6;
        uint16_t root_q3 = 0;

        for (uint16_t bit = 0x8000u; bit; bit >>= 1) {
            uint16_t trial = root_q3 | bit;

            if ((uint32_t)trial * trial <= square_q6) root_q3 = trial;
        }
        sum_q3 += root_q3;
    } while (--k);
    return (uint16_t)(sum_q3 * share_q16 >> 16);
}
