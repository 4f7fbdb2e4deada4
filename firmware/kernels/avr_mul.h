/* avr-gcc calls a library for each product wider than 16 bits, at twice the cycles, so a few products have
 * assembly beside their C. -DMG_PORTABLE selects the C, which is what a host verifies. */
#if defined(__AVR_HAVE_MUL__) && defined(__GNUC__) && !defined(__clang__) && !defined(MG_PORTABLE)
#define MG_AVR_MUL 1
#else
#define MG_AVR_MUL 0
#endif
