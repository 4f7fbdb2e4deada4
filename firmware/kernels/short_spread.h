/* The spread of a window of L places that holds only n samples, stretched to compare with a full one.
 * spread + sum^2 is L sum(x^2), so `share`, which is n / L modulo 2^32, turns it into n sum(x^2) exactly. */
static uint32_t mg_short_spread(uint32_t spread, uint32_t sum, uint32_t share, uint16_t stretch_q8)
{
    uint32_t square = sum * sum, upper;

    spread = (spread + square) * share - square;
    upper = (uint32_t)(uint16_t)(spread >> 16) * stretch_q8;
    if (upper >> 23) return UINT32_MAX;
    return (upper << 8) + ((uint32_t)(uint16_t)spread * stretch_q8 >> 8);
}
