/* Rounds off 12 fraction bits, and saturates at 15 bits. */
static int16_t mg_to_signal(int32_t value_q12)
{
    value_q12 += 2048;
    if (value_q12 >= 16384L * 4096) return 16383;
    if (value_q12 < -16384L * 4096) return -16384;
    return (int16_t)(value_q12 * 16 >> 16);
}
