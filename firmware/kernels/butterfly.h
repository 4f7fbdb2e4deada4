/* One part, real or imaginary, of (a + turned) / 2 and (a - turned) / 2. */
static void mg_butterfly(int16_t *a, int16_t *b, int32_t turned_q14)
{
    int32_t rounded = (int32_t)(*a + 1) * 16384;

    *a = (int16_t)((rounded + turned_q14) * 2 >> 16);
    *b = (int16_t)((rounded - turned_q14) * 2 >> 16);
}
