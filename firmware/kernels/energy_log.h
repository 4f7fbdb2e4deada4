/* 512 log2(n variance), and at least 0. */
static int16_t mg_energy_log(const mg_window_t *window)
{
    int32_t energy_log = (int32_t)window->variance_log + mg_log2(window->n);

    return (int16_t)(energy_log < 0 ? 0 : energy_log >> 1);
}
