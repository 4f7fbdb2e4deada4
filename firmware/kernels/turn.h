/* Moves on to the next place in a ring, and returns it. */
MG_INLINE uint8_t mg_turn(uint8_t *place, uint8_t length)
{
    uint8_t next = (uint8_t)(*place + 1);

    if (next >= length) next = 0;
    return *place = next;
}
