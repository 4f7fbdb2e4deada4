/* Shift registers that take turns: each delays by `length` samples a shift. */
MG_INLINE uint8_t mg_delay_ring(uint8_t *ring, uint8_t *place, uint8_t length, uint8_t on, uint8_t turns)
{
    ring += mg_turn(place, length);
    MG_PIN(ring);
    return mg_delay_bit(ring, on, turns);
}
