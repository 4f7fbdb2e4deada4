/* Reads from a table that is marked MG_ROM. */
#ifdef __AVR__
#include <avr/pgmspace.h>
#define MG_ROM_READ(reader, address) reader(address)
#else
#define MG_ROM_READ(reader, address) (*(address))
#endif
