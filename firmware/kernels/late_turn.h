/* The turn of a stage that answers `after` rows late. `waited` counts its first turns, and `owed` the rows
 * that it has taken and not answered: at most after + 1, which must fit a byte. */
MG_INLINE uint8_t mg_late_turn(uint8_t *waited, uint8_t *owed, uint8_t has_row, uint8_t after)
{
    *owed = (uint8_t)(*owed + has_row);
    if (*waited != after) {
        ++*waited;
        return MG_IDLE;
    }
    if (!*owed) return MG_EMPTY;
    --*owed;
    return MG_ROW;
}
