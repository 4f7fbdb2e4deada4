/* A radix-2 FFT of the centred window, padded with zeros to `size`. Leaves the magnitudes of bins 1 to size / 2
 * at the start of `real`, which holds 2 * size values. Each pass halves, so no value grows beyond its start of 2^14. */
static void mg_magnitudes(int16_t *real, uint16_t size, const mg_window_t *window, const int16_t *cosines_q14)
{
    int16_t *imaginary = real + size;
    uint16_t reversed = 0, turn = size;

    for (uint16_t i = 0; i < size; i++) {
        uint16_t bit = size;

        real[reversed] = (int16_t)(i < window->n ? mg_centred(window, i) >> 1 : 0);
        imaginary[i] = 0;
        do reversed ^= bit >>= 1; while (bit && !(reversed & bit));
    }
    for (uint16_t half = 1; half < size; half = (uint16_t)(2 * half)) {
        turn >>= 1;
        for (uint16_t first = 0; first < half; first++) {
            int16_t angle = (int16_t)(first * turn), cosine = mg_rom_i16(cosines_q14 + angle);
            int16_t sine = mg_rom_i16(cosines_q14 + mg_abs((int16_t)((int16_t)(size >> 2) - angle)));

            for (uint16_t a = first; a < size; a = (uint16_t)(a + 2 * half)) {
                int16_t re = real[a + half], im = imaginary[a + half];

                mg_butterfly(real + a, real + a + half, (int32_t)re * cosine + (int32_t)im * sine);
                mg_butterfly(imaginary + a, imaginary + a + half, (int32_t)im * cosine - (int32_t)re * sine);
            }
        }
    }
    for (uint16_t bin = 1; bin <= size >> 1; bin++) {
        real[bin - 1] = (int16_t)mg_root(mg_add_square(mg_add_square(0, real[bin]), imaginary[bin]));
    }
}
