/* A store in RAM, whose power can fail: in that write some bits go wrong, and later ones are lost. */
#include <stdlib.h>

#include "har.h"

uint8_t cells[HAR_STORE_BYTES], spoiled_bits;
long writes, last_write = -1;
static har_state_t the_state;
har_state_t *state = &the_state;

uint8_t har_store_read(uint16_t address)
{
    if (address >= HAR_STORE_BYTES) abort();
    return cells[address];
}

void har_store_write(uint16_t address, uint8_t value)
{
    if (address >= HAR_STORE_BYTES) abort();
    if (++writes == last_write) value ^= spoiled_bits;
    if (last_write < 0 || writes <= last_write) cells[address] = value;
}

void feed(const int16_t *samples, int count, int polls, uint8_t *labels)
{
    for (; count; count--, samples += HAR_CHANNELS) {
        *labels++ = har_step(state, samples);
        for (int left = polls; left; left--) har_enrol_poll(state);
    }
}
