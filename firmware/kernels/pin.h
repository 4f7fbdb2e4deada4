/* Emits nothing. Stops avr-gcc from merging the steps before and after into wider or looped arithmetic. */
#if defined(__AVR__) && defined(__GNUC__)
#define MG_PIN(variable) __asm__("" : "+r"(variable))
#else
#define MG_PIN(variable) (void)0
#endif
