/* Shift registers that take turns: each delays by `length` samples a shift. */
MG_INLINE uint8_t mg_delay_ring16(uint8_t *ring, uint16_t *place, uint16_t length, uint8_t on, uint8_t turns)
{
    uint16_t next = (uint16_t)(*place + 1);

    if (next >= length) next = 0;
    ring += *place = next;
    MG_PIN(ring);
    return mg_delay_bit(ring, on, turns);
}
