/* Moves on to the next place in a ring, downwards, and returns it. */
MG_INLINE uint8_t mg_turn(uint8_t *place, uint8_t length)
{
    uint8_t next = (uint8_t)(*place - 1);

    /* On an AVR the sign comes free with the subtraction. */
    if (MG_AVR_MUL && length <= 128 ? next & 128 : next >= length) next = (uint8_t)(length - 1);
    return *place = next;
}
