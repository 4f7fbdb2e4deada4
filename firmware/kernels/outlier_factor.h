/* CLOF: a DD over the mean DD of its k neighbours, in Q8, up to 65535. `share_q16` is 2^16 / k, rounded down. */
static uint16_t mg_outlier_factor(uint16_t distance, uint32_t spread_sum, uint32_t share_q16)
{
    uint16_t spread = (uint16_t)(spread_sum * share_q16 >> 16); /* below 2^15, as each of its terms is */

    if (!spread) spread = 1;
    return distance >> 8 >= spread ? 0xffffu : mg_quotient((uint32_t)distance << 8, spread);
}
