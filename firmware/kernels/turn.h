/* Moves on to the next place in a ring, downwards, and returns it. */
MG_INLINE uint8_t mg_turn(uint8_t *place, uint8_t length)
{
    uint8_t next = (uint8_t)(*place - 1);

    /* The sign comes free with the subtraction. */
    if (length <= 128 ? next & 128 : next == 255) next = (uint8_t)(length - 1);
    return *place = next;
}
