/* DD: the mean of k distances, in Q3. `share_q16` is 2^16 / k, rounded down. */
static uint16_t mg_mean_distance(const mg_neighbour_t *found, uint8_t k, uint32_t share_q16)
{
    uint32_t sum_q3 = 0;

    do sum_q3 += mg_root(found++->square << 6); while (--k);
    return (uint16_t)(sum_q3 * share_q16 >> 16);
}
