/* Tables stay in flash. An AVR would otherwise copy them to RAM. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define MG_ROM PROGMEM
#else
#define MG_ROM
#endif
