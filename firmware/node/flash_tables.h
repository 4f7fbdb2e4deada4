/* An AVR copies a table to RAM unless it is marked, and then reads it with another instruction. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#else
#define PROGMEM
#define pgm_read_byte(address) (*(address))
#endif
