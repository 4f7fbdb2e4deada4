/* Emits nothing. Makes avr-gcc keep a pointer in a register that can add an offset. */
#if defined(__AVR__) && defined(__GNUC__) && !defined(__clang__)
#define MG_BASE(pointer) __asm__("" : "+b"(pointer))
#else
#define MG_BASE(pointer) (void)0
#endif
