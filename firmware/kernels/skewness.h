/* With 9 fraction bits. 0 for a constant signal. */
static int16_t mg_skewness(const mg_window_t *window)
{
    uint16_t spread_log = window->spread_log;

    return mg_ratio(mg_moment(window, 0),
                    (uint16_t)((unsigned)spread_log + (spread_log >> 1) - (mg_log2(window->n) >> 1) - 20 * 1024u));
}
