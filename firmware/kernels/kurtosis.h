/* 1024 log2 of the kurtosis. A constant signal counts as normal noise, which has 3. */
static int16_t mg_kurtosis(const mg_window_t *window)
{
    if (!window->range) return 1623;
    return (int16_t)(uint16_t)(mg_log2((uint32_t)mg_moment(window, 1)) + 22 * 1024u + mg_log2(window->n) -
                               2u * window->spread_log);
}
