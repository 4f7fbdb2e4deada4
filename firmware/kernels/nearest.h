/* The k nearest of `count` instances in flash, nearest first. Among equals the earlier wins. count >= k. */
static void mg_nearest(const uint8_t *row, const uint8_t *instance, uint16_t width, uint16_t count,
                       mg_neighbour_t *found, uint8_t k)
{
    mg_neighbour_t *last = found + k - 1;

    for (uint8_t rank = 0; rank < k; rank++) {
        found[rank].square = 0xffffffffu;
        found[rank].index = 0;
    }
    for (uint16_t index = 0; index < count; index++, instance += width) {
        uint32_t square = mg_square_distance(row, instance, width, last->square);

        if (square < last->square) mg_keep_nearer(found, last, square, index);
    }
}
