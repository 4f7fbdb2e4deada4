/* CLOF: a DD over the mean DD of its k neighbours, in Q8, up to 65535. `share_q16` is 2^16 / k, rounded down. */
static uint16_t mg_outlier_factor(uint16_t distance, uint32_t spread_sum, uint32_t share_q16)
{
    uint16_t spread = (uint16_t)(spread_sum * share_q16 >> 16), factor_q8 = 0;

    if (!spread) spread = 1;
    for (uint16_t bit = 0x8000u; bit; bit >>= 1) {
        uint16_t trial = factor_q8 | bit;

        if ((uint32_t)trial * spread <= (uint32_t)distance << 8) factor_q8 = trial;
    }
    return factor_q8;
}
