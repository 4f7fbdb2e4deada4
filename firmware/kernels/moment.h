/* sum(centred^3) / 2^23, or sum(centred^4) / 2^38. Both are below 2^30. */
static int32_t mg_moment(const mg_window_t *window, uint8_t fourth)
{
    int32_t sum = 0;

    for (uint16_t i = 0; i < window->n; i++) {
        int16_t centred = mg_centred(window, i), square = (int16_t)(mg_add_square(0, centred) << 1 >> 16);

        sum += (int32_t)square * (fourth ? square : centred) >> 8;
    }
    return sum;
}
