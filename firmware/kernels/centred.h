/* Sample i, stretched and less the mean. */
static int16_t mg_centred(const mg_window_t *window, uint16_t i)
{
    return (int16_t)(uint16_t)((unsigned)(window->x[i] - window->low) * window->gain - window->centre);
}
