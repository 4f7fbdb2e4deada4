/* On an AVR, small functions fit the scratch registers, where one large one would save and spill many. */
#if defined(__AVR__) && defined(__GNUC__)
#define MG_APART __attribute__((noinline))
#else
#define MG_APART
#endif
