/* 1024 log2(sum(x^2)), for a sum of up to 38 bits. */
static uint16_t mg_squares_log(const int16_t *x, uint16_t n)
{
    uint32_t whole = 0, upper = 0;

    for (; n; n--) {
        uint32_t square = mg_add_square(0, *x++);

        whole += square;
        upper += square >> 8;
    }
    return upper >> 23 ? (uint16_t)(mg_log2(upper) + 8 * 1024u) : mg_log2(whole);
}
