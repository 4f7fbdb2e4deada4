static void mg_summarise(mg_window_t *window, const int16_t *x, uint16_t n)
{
    int16_t low = x[0], high = x[0];
    uint16_t gain = 1, scale_log = 8 * 1024;
    uint32_t sum = 0;

    for (uint16_t i = 1; i < n; i++) {
        if (x[i] < low) low = x[i];
        if (x[i] > high) high = x[i];
    }
    window->x = x;
    window->n = n;
    window->low = low;
    window->range = (uint16_t)(high - low);
    for (uint16_t range = window->range ? window->range : 1; range < 16384; range = (uint16_t)(range << 1)) {
        gain = (uint16_t)(gain << 1);
        scale_log = (uint16_t)(scale_log - 2 * 1024u);
    }
    for (uint16_t i = 0; i < n; i++) sum += (uint16_t)((unsigned)(x[i] - low) * gain);
    window->gain = gain;
    window->centre = mg_nearest_quotient(sum, n);
    window->spread_log = mg_log2((uint32_t)mg_products(window, window));
    window->variance_log = (int16_t)(uint16_t)(window->spread_log + scale_log - mg_log2(n));
}
