/* With 12 fraction bits. 0 if a signal is constant. */
static int16_t mg_correlation(const int16_t *x, const int16_t *y, uint16_t n)
{
    mg_window_t a, b;

    mg_summarise(&a, x, n);
    mg_summarise(&b, y, n);
    return mg_ratio(mg_products(&a, &b), (uint16_t)(((uint16_t)(a.spread_log + b.spread_log) >> 1) - 12 * 1024u));
}
