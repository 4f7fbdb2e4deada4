/* The enrolment store in an AVR's EEPROM. One file of a port includes this. */
#include <avr/eeprom.h>

#if NODE_HAS_MODEL
#include "har.h"
#endif

#ifdef HAR_STORE_BYTES
#if HAR_STORE_BYTES > E2END + 1
#error "the enrolment store is larger than this chip's EEPROM: train with a lower --enrol, or --select auto"
#endif

uint8_t har_store_read(uint16_t address)
{
    return eeprom_read_byte((const uint8_t *)address);
}

void har_store_write(uint16_t address, uint8_t value)
{
    eeprom_write_byte((uint8_t *)address, value);
}
#endif
