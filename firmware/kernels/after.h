/* Emits nothing. Stops avr-gcc from reading through a pointer before it has a value, which takes registers. */
#if defined(__AVR__) && defined(__GNUC__) && !defined(__clang__)
#define MG_AFTER(value, pointer) __asm__("" : "+r"(value), "+z"(pointer))
#else
#define MG_AFTER(value, pointer) (void)0
#endif
