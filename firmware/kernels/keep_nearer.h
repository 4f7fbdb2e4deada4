/* Puts an instance that is nearer than `last` into the sorted list from `first` to `last`, behind its equals. */
MG_INLINE void mg_keep_nearer(mg_neighbour_t *first, mg_neighbour_t *last, uint32_t square, uint16_t index)
{
    for (; last != first && last[-1].square > square; last--) {
        last->square = last[-1].square;
        last->index = last[-1].index;
    }
    last->square = square;
    last->index = index;
}
